import { isList, isRecord, readText, recordOr, recordsIn } from '../../../input/values';
import { fieldsOf } from '../entry';
import type { Form } from '../form';
import { callPiece, leftOut, mediaPart, resultPiece } from '../parts';
import { roleNamed, roleOf } from '../roles';

/** Gemini's contents, in the spelling of its REST API or of its Python library. */
export const gemini: Form = {
	open({ candidates, chunkedPrompt }, report) {
		const { chunks } = recordOr(chunkedPrompt);
		if (isList(chunks)) return chunks;
		const [first, ...others] = recordsIn(candidates).filter(({ content }) => isRecord(content));
		if (others.length > 0) report('only the first of several candidates was read', others);
		return first && [{ role: 'model', ...recordOr(first.content) }];
	},
	messages(field, read) {
		if (field('is_thought') === true)
			return [{ role: 'assistant', pieces: leftOut('thought', read.report) }];
		// An agent's event wraps the content, and names the agent as its author.
		const { role, parts } = recordOr(field('content'));
		const inner = roleNamed(role);
		if (inner && isList(parts)) return [{ role: inner, pieces: read.content(parts) }];
		// A request of one turn may leave out the role.
		const own = field('parts');
		if (field('role', 'kind') !== undefined || roleOf(field) || !own) return undefined;
		return [{ role: 'user', pieces: read.content([own].flat()) }];
	},
	part(part, read) {
		if (part.type !== undefined && part.type !== 'functionCall') return undefined;
		if (part.thought === true) return leftOut('thought', read.report);
		const field = fieldsOf(part);
		const call = field('function_call');
		const result = field('function_response');
		if (isRecord(call)) return [callPiece(call.id, call.name, call.args)];
		if (isRecord(result))
			return [resultPiece(result.id, result.name, read.output(result.response))];
		const other = ['executableCode', 'codeExecutionResult'].find((name) => field(name));
		if (other) return leftOut(other, read.report);
		const media = field('inline_data', 'file_data');
		if (!isRecord(media)) return field('thought_signature') && !part.text ? [] : undefined;
		// The address of an uploaded file opens only with Google's key.
		const file = fieldsOf(media);
		const address = readText(file('file_uri')).includes('generativelanguage.')
			? ''
			: file('file_uri');
		return mediaPart({ source: file('data') ?? address, mimeType: file('mime_type') }, read.report);
	},
};
