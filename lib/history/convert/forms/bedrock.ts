import { isRecord, readId, recordOr } from '../../../input/values';
import type { Form } from '../form';
import { callPiece, leftOut, mediaPart, resultPiece, textPart } from '../parts';

const mimeTypeOf = (format: string) =>
	/^(txt|md|csv|html)$/.test(format) ? 'text/plain' : `application/${format}`;

/** The content blocks of the Converse API. Each has one field, whose name is its type. */
export const bedrock: Form = {
	part(part, read) {
		const { type, toolUse, toolResult, image, document } = part;
		if (type !== undefined) return undefined;
		if (isRecord(toolUse)) return [callPiece(toolUse.toolUseId, toolUse.name, toolUse.input)];
		if (isRecord(toolResult)) {
			const blocks = [toolResult.content ?? []].flat();
			const output = read.output(
				blocks.map((block) => {
					const { json, text = json } = recordOr(block);
					return text === undefined ? block : textPart(text);
				}),
			);
			const isError = toolResult.status === 'error' && typeof output === 'string';
			const marked = isError ? JSON.stringify({ error: output }) : output;
			return [resultPiece(toolResult.toolUseId, '', marked)];
		}
		if ('cachePoint' in part) return [];
		if ('guardContent' in part) return read.content([recordOr(part.guardContent).text]);
		const other = ['reasoningContent', 'video'].find((name) => isRecord(part[name]));
		if (other) return leftOut(other, read.report);
		const { format, name, source } = recordOr(image ?? document);
		if (!isRecord(source)) return undefined;
		const mimeType = image ? `image/${readId(format)}` : mimeTypeOf(readId(format));
		const fileName = `${readId(name) || 'file'}.${readId(format)}`;
		return mediaPart({ source: source.bytes, mimeType, name: fileName }, read.report);
	},
};
