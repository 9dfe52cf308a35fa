import { isList, readText, recordOr, recordsIn, type JsonRecord } from '../../../input/values';
import { parsed } from '../entry';
import type { Form, Piece, Reader } from '../form';
import { callPiece, mediaPart, resultPiece } from '../parts';
import { roleOf } from '../roles';
import { readMessage } from './chatCompletions';

/** A message for the screen keeps a call and its result in one part. */
function invocation(given: JsonRecord, read: Reader): Piece[] {
	const { toolCallId: id, toolName, args, input, result, output, errorText, state } = given;
	const call = callPiece(id, toolName, input ?? args ?? given.rawInput);
	if (state === 'output-error' || state === 'output-denied')
		return [call, resultPiece(id, '', readText({ error: errorText ?? 'The call was denied.' }))];
	const hasResult = state === 'result' || state === 'output-available' || 'result' in given;
	return hasResult ? [call, resultPiece(id, '', read.output(output ?? result))] : [call];
}

function outputOf({ output, result }: JsonRecord, read: Reader): unknown {
	const { type, value } = recordOr(output);
	if (/^error-(text|json)$/.test(readText(type))) return readText({ error: value });
	return read.output(/^(text|json|content)$/.test(readText(type)) ? value : (output ?? result));
}

/** The AI SDK's messages, those for the screen and those for the model, from version 3 on. */
export const vercel: Form = {
	messages(field, read) {
		const role = roleOf(field);
		const invocations = recordsIn(parsed(field('tool_invocations')));
		if (!role || invocations.length === 0) return undefined;
		const message = readMessage(role, field, read);
		// Where there are parts, they hold the same calls in their true places.
		if (message.pieces.some(({ type }) => type === 'function_call')) return [message];
		const calls = invocations.flatMap((each) => invocation(each, read));
		return [{ ...message, pieces: [...calls, ...message.pieces] }];
	},
	part(part, read) {
		const type = readText(part.type);
		const { toolCallId: id, toolName, state } = part;
		if (type === 'step-start') return [];
		if (type === 'tool-invocation') return invocation(recordOr(part.toolInvocation), read);
		if (type === 'dynamic-tool') return invocation(part, read);
		if (type.startsWith('tool-') && state !== undefined)
			return invocation({ toolName: type.slice('tool-'.length), ...part }, read);
		if (type === 'tool-call') return [callPiece(id, toolName, part.input ?? part.args)];
		if (type === 'tool-result') return [resultPiece(id, toolName, outputOf(part, read))];
		const source = part.image ?? part.url ?? part.data;
		if ((type !== 'image' && type !== 'file') || !source || isList(source)) return undefined;
		const file = { source, mimeType: part.mediaType ?? part.mimeType, name: part.filename };
		return mediaPart({ ...file, isImage: type === 'image' }, read.report);
	},
};
