import { isRecord } from '../../../input/values';
import type { Form } from '../form';
import { callPiece, mediaPart, resultPiece, textPart } from '../parts';

/** The content blocks of the Messages API, which Claude's exports hold too. */
export const anthropic: Form = {
	part(part, read) {
		const { type, source } = part;
		if (type === 'tool_use' || type === 'mcp_tool_use')
			return [callPiece(part.id, part.name, part.input)];
		if (type === 'tool_result' || type === 'mcp_tool_result') {
			const output = read.output(part.content);
			const isError = part.is_error === true && typeof output === 'string';
			const marked = isError ? JSON.stringify({ error: output }) : output;
			return [resultPiece(part.tool_use_id, part.name, marked)];
		}
		if ((type !== 'image' && type !== 'document') || !isRecord(source)) return undefined;
		if (source.type === 'text') return [textPart(source.data)];
		if (source.type === 'content') return read.content(source.content);
		const file = { source: source.data ?? source.url, mimeType: source.media_type };
		return mediaPart({ ...file, name: part.title, isImage: type === 'image' }, read.report);
	},
};
