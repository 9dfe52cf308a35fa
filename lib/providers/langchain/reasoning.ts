// The thinking and signatures that servers of Chat Completions put beside a message, and want back with it.
import isEmpty from 'lodash/isEmpty';
import pickBy from 'lodash/pickBy';

import { tryParseJson } from '../../input/json';
import { isList, recordOr, recordsIn, stringOr, type JsonRecord } from '../../input/values';
import type { ErrorFacts } from '../errors/readError';

const TEXT_FIELDS = [
	'reasoning_content',
	'reasoning',
	'reasoning_text',
	'reasoning_opaque',
	'encrypted_content',
];
const BLOCK_FIELDS = ['reasoning_details', 'thinking_blocks'];
const SIGNATURE_FIELDS = ['extra_content', 'provider_specific_fields', 'thought_signature'];

const pickSignatures = (holder: JsonRecord) =>
	pickBy(
		holder,
		(value, name) =>
			SIGNATURE_FIELDS.includes(name) && /signature/i.test(name + JSON.stringify(value)),
	);

/** A stream sends a block of words in pieces, of which the last has its signature. */
function joinBlocks(pieces: JsonRecord[]): JsonRecord[] {
	const blocks: JsonRecord[] = [];
	for (const piece of pieces) {
		const last = blocks.at(-1);
		const field = ['text', 'summary', 'thinking'].find((name) => typeof last?.[name] === 'string');
		if (!last || !field || last.signature || last.type !== piece.type || last.index !== piece.index)
			blocks.push({ ...piece });
		else {
			const words = stringOr(last[field]) + stringOr(piece[field]);
			Object.assign(last, pickBy(piece), { [field]: words });
		}
	}
	return blocks;
}

/** What to keep of a reply's one message, or of its stream's pieces. */
export function readReasoningFields(pieces: JsonRecord[]): JsonRecord {
	const kept: JsonRecord = {};
	for (const name of TEXT_FIELDS)
		kept[name] = pieces.map((piece) => stringOr(piece[name])).join('');
	for (const name of BLOCK_FIELDS) {
		const blocks = pieces.flatMap((piece) => recordsIn(piece[name]));
		kept[name] = pieces.length > 1 ? joinBlocks(blocks) : blocks;
	}
	// Mistral thinks inside the content.
	const chunks = pieces.flatMap(({ content }) =>
		recordsIn(content).flatMap(({ thinking }) => recordsIn(thinking)),
	);
	kept.thinking_text = chunks.map(({ text }) => stringOr(text)).join('');
	kept.signatures = Object.assign({}, ...pieces.map(pickSignatures));

	const calls: JsonRecord[] = [];
	for (const piece of pieces.flatMap(({ tool_calls }) => recordsIn(tool_calls))) {
		if (recordOr(piece.function).name) calls.push({});
		Object.assign(calls.at(-1) ?? {}, pickSignatures(piece));
	}
	if (!calls.every(isEmpty)) kept.call_signatures = calls;
	return pickBy(kept, (value) => !isEmpty(value));
}

/** An assistant message of the request, with the fields from `readReasoningFields` put back. */
export function withReasoningFields(message: JsonRecord, kept: JsonRecord): JsonRecord {
	const { thinking_text: text, signatures, call_signatures: calls } = kept;
	const whole: JsonRecord = {
		...message,
		...pickBy(kept, (value, name) => (isList(value) ? BLOCK_FIELDS : TEXT_FIELDS).includes(name)),
		...recordOr(signatures),
	};
	if (isList(calls) && isList(message.tool_calls))
		whole.tool_calls = recordsIn(message.tool_calls).map((call, at) => ({
			...call,
			...recordOr(calls[at]),
		}));
	if (text) {
		const textBlocks = message.content ? [{ type: 'text', text: message.content }] : [];
		whole.content = [{ type: 'thinking', thinking: [{ type: 'text', text }] }, ...textBlocks];
	}
	return whole;
}

/** How much thinking a server takes back: what it gave, some in every message, or none. */
export type ReasoningReplayMode = 'own' | 'always' | 'none';

/** What to try after a refusal. Servers word it in too many ways to tell whether thinking was the cause. */
export function replayModesAfter(
	{ status = 0, message }: ErrorFacts,
	hasOwn: boolean,
): ReasoningReplayMode[] {
	if (![400, 422].includes(status)) return [];
	const wantsMore =
		/reasoning_content/.test(message) && /missing|passed back|required/i.test(message);
	return [...(wantsMore ? ['always' as const] : []), ...(hasOwn ? ['none' as const] : [])];
}

/**
 * Gives the function that puts thinking into a request's body, or `undefined` where there is none to put.
 * `kept` has an entry for each of the assistant's messages.
 */
export function createReasoningWriter(
	kept: JsonRecord[],
	replayMode: ReasoningReplayMode,
	write: typeof withReasoningFields,
): ((body: string) => string) | undefined {
	if (replayMode === 'none' || (replayMode === 'own' && kept.every(isEmpty))) return undefined;
	// DeepSeek also wants the field where another model spoke, and Moonshot wants it not to be empty.
	const filler = replayMode === 'always' && { reasoning_content: ' ' };
	return (body) => {
		const request = recordOr(tryParseJson(body));
		const given = recordsIn(request.messages);
		if (given.filter(({ role }) => role === 'assistant').length !== kept.length) return body;
		let next = 0;
		const messages = given.map((message) => {
			if (message.role !== 'assistant') return message;
			const fields = kept[next];
			next++;
			return write(message, { ...filler, ...fields });
		});
		return JSON.stringify({ ...request, messages });
	};
}
