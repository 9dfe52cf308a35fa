import { isRecord, readId, recordOr, recordsIn, stringOr } from '../../../input/values';
import { parsed } from '../entry';
import type { Form } from '../form';
import { resultPiece } from '../parts';
import { roleOf } from '../roles';
import { readCalls } from './chatCompletions';

/** The text around the tags of this name, and the text in each. */
function tagged(text: string, tag: string): { around: string; inside: string[] } {
	const [before = '', ...rest] = text.split(`<${tag}>`);
	const pieces = rest.map((piece) => piece.split(`</${tag}>`));
	return {
		around: [before, ...pieces.flatMap((piece) => piece.slice(1))].join('').trim(),
		inside: pieces.map(([inner = '']) => inner.trim()),
	};
}

/** ShareGPT's `from` and `value` read as any row does. Only calls need more: they are JSON text, or in tags. */
export const shareGpt: Form = {
	messages(field, read) {
		if (/^(function|tool)[_-]call$/i.test(readId(field('from', 'role')))) {
			const calls = recordsIn([parsed(field('value', 'content'))].flat());
			return calls.length > 0 ? [{ role: 'assistant', pieces: readCalls(calls, read) }] : undefined;
		}
		const role = field('from') && field('value') ? roleOf(field) : undefined;
		if (role !== 'assistant' && role !== 'tool') return undefined;
		const { around, inside } = tagged(
			stringOr(field('value')),
			role === 'tool' ? 'tool_response' : 'tool_call',
		);
		if (inside.length === 0) return undefined;
		if (role === 'tool') {
			const results = inside.map((text) => resultPiece('', recordOr(parsed(text)).name, text));
			return around ? undefined : [{ role, pieces: results }];
		}
		const calls = inside.map(parsed);
		return calls.every(isRecord)
			? [{ role, pieces: [...read.content(around), ...readCalls(calls, read)] }]
			: undefined;
	},
};
