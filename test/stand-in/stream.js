// A response as server-sent events.
const { setTimeout: sleep } = require('node:timers/promises');
const { unfinished } = require('./build-response');

/** About four pieces, never split inside a character. */
function pieces(text) {
	const characters = Array.from(text);
	const size = Math.ceil(characters.length / 4);
	const result = [];
	for (let i = 0; i < characters.length; i += size)
		result.push(characters.slice(i, i + size).join(''));
	return result;
}

function* textEvents(name, at, field, text) {
	for (const delta of pieces(text)) yield { type: `response.${name}.delta`, ...at, delta };
	yield { type: `response.${name}.done`, ...at, [field]: text };
}

function* contentEvents(part, at) {
	const [name, field] = part.type === 'refusal' ? ['refusal', 'refusal'] : ['output_text', 'text'];
	const empty = { ...part, [field]: '', ...(part.annotations && { annotations: [] }) };
	yield { type: 'response.content_part.added', ...at, part: empty };
	yield* textEvents(
		name,
		field === 'text' ? { ...at, logprobs: [] } : at,
		field,
		part[field] ?? '',
	);
	for (const [annotation_index, annotation] of (part.annotations ?? []).entries()) {
		yield { type: 'response.output_text.annotation.added', ...at, annotation_index, annotation };
	}
	yield { type: 'response.content_part.done', ...at, part };
}

function* itemEvents(item, output_index) {
	const at = { item_id: item.id, output_index };
	const blank = {
		message: { content: [] },
		function_call: { arguments: '' },
		reasoning: { summary: [] },
	}[item.type];
	const started = { ...item, ...blank, ...(item.status && { status: 'in_progress' }) };
	yield { type: 'response.output_item.added', output_index, item: started };
	if (item.type === 'message') {
		for (const [content_index, part] of item.content.entries())
			yield* contentEvents(part, { ...at, content_index });
	} else if (item.type === 'function_call') {
		yield* textEvents('function_call_arguments', at, 'arguments', item.arguments);
	} else if (item.type === 'reasoning') {
		for (const [summary_index, part] of item.summary.entries()) {
			const inSummary = { ...at, summary_index };
			yield {
				type: 'response.reasoning_summary_part.added',
				...inSummary,
				part: { ...part, text: '' },
			};
			yield* textEvents('reasoning_summary_text', inSummary, 'text', part.text);
			yield { type: 'response.reasoning_summary_part.done', ...inSummary, part };
		}
	}
	yield { type: 'response.output_item.done', output_index, item };
}

function eventsOf(response) {
	const first = unfinished(response, response.background ? 'queued' : 'in_progress');
	return [
		{ type: 'response.created', response: first },
		...(response.background ? [{ type: 'response.queued', response: first }] : []),
		{ type: 'response.in_progress', response: unfinished(response, 'in_progress') },
		...response.output.flatMap((item, i) => [...itemEvents(item, i)]),
		{ type: `response.${response.status}`, response },
	].map((event, sequence_number) => ({ ...event, sequence_number }));
}

/** Sends a record's events. `ending` is `cut`, or an error to send instead of the terminal event. */
async function sendStream(exchange, record, { after = -1, ending } = {}) {
	const { outgoing, closed } = exchange;
	const { chunkDelayMs, gate } = record.reply;
	const events = eventsOf(record.final);
	const terminal = events.pop();
	const write = (event) =>
		outgoing.write(`event: ${event.type}\ndata: ${JSON.stringify(event)}\n\n`);
	const firstText = events.findIndex(({ type }) => type === 'response.output_text.delta');
	const gateAt = firstText < 0 ? events.length - 1 : firstText;
	const cutAt = firstText < 0 ? events.length - 2 : firstText;
	const isCancelled = () => record.response.status === 'cancelled';

	exchange.begin(200, { 'content-type': 'text/event-stream; charset=utf-8' });
	outgoing.flushHeaders();
	for (const [i, event] of events.entries()) {
		if (outgoing.destroyed || isCancelled() || (ending === 'cut' && i > cutAt)) break;
		if (i > after) write(event);
		if (i > after && chunkDelayMs) await sleep(chunkDelayMs);
		if (gate && i === gateAt) await Promise.race([gate, closed, record.cancelled.promise]);
	}
	// A background response outlives its stream. Any other is finished whether or not it is heard.
	if (!record.final.background || !(ending || outgoing.destroyed)) record.finish();
	if (!ending && !isCancelled()) write(terminal);
	if (ending?.message)
		write({ type: 'error', param: null, ...ending, sequence_number: terminal.sequence_number });
	outgoing.end();
}

module.exports = { sendStream };
