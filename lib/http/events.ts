import { parseExact } from '../input/exactJson';
import { tryParseJson } from '../input/json';
import { isRecord, type JsonRecord } from '../input/values';

/** A reply's JSON. Arguments that come as an object, not as text, must keep their digits too. */
export const parseReply = (json: string): unknown =>
	/"arguments"\s*:\s*\{/.test(json) ? parseExact(json) : tryParseJson(json);

export async function* readLines(chunks: AsyncIterable<Buffer> | Buffer[]): AsyncGenerator<string> {
	const decoder = new TextDecoder();
	let rest = '';
	for await (const chunk of chunks) {
		const [first = '', ...others] = decoder.decode(chunk, { stream: true }).split(/[\r\n]/);
		rest += first;
		for (const line of others) {
			yield rest;
			rest = line;
		}
	}
	yield rest;
}

/**
 * The events of a stream. A parser that keeps to the standard would lose what servers really send:
 * events without a blank line between them, a last one without a line end, an error as a bare line.
 */
export async function* readEvents(
	chunks: AsyncIterable<Buffer> | Buffer[],
): AsyncGenerator<JsonRecord> {
	let name: string | undefined;
	let unfinished = '';
	for await (const line of readLines(chunks)) {
		if (line.startsWith('event:')) name = line.slice(6).trim();
		if (!line.startsWith('data:') && !line.startsWith('{')) continue;
		const data = line.replace(/^data: ?/, '');
		// An event's data may span lines. A line that no later one completes, such as a ping, is skipped.
		const event = [unfinished && unfinished + data, data]
			.map((json) => (json.trimEnd().endsWith('}') ? parseReply(json) : undefined))
			.find((value, index) => isRecord(value) && (index === 0 || !unfinished || 'type' in value));
		if (isRecord(event)) yield event.type === undefined && name ? { ...event, type: name } : event;
		else if (name === 'error' && !unfinished && !data.startsWith('{'))
			yield { type: 'error', message: data };
		else {
			if (unfinished || data.startsWith('{')) unfinished += data;
			continue;
		}
		name = undefined;
		unfinished = '';
	}
}
