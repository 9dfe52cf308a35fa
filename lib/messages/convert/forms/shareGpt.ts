import { readId, recordsIn } from '../../../input/values';
import { parsed } from '../entry';
import type { Form } from '../form';
import { readCalls } from './chatCompletions';

/** ShareGPT's `from` and `value` read as any row does. Only its calls need more: they are JSON text. */
export const shareGpt: Form = {
	messages(field, read) {
		if (!/^(function|tool)[_-]call$/i.test(readId(field('from', 'role')))) return undefined;
		const calls = recordsIn([parsed(field('value', 'content'))].flat());
		return calls.length > 0 ? [{ role: 'assistant', pieces: readCalls(calls, read) }] : undefined;
	},
};
