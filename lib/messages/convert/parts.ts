import {
	isBlank,
	isList,
	isRecord,
	readText,
	recordOr,
	recordsIn,
	withoutUnset,
	type JsonRecord,
} from '../../input/values';
import { quoted, type Report } from './entry';

export const textPart = (text: unknown): JsonRecord => ({
	type: 'input_text',
	text: readText(text),
});

function imagePart(source: JsonRecord, detail: unknown): JsonRecord {
	return { type: 'input_image', ...source, detail: detail ?? 'auto' };
}

function toInputPart(part: unknown, report: Report): JsonRecord | undefined {
	if (!isRecord(part)) return textPart(part);
	switch (part.type) {
		case 'input_text':
		case 'input_image':
		case 'input_file':
			return part;
		case 'text':
		case 'output_text': {
			// An Assistants thread nests the text, with its citations beside it.
			const { value, annotations } = isRecord(part.text) ? part.text : part;
			if (recordsIn(annotations).length > 0) report('the text was kept without its citations');
			return textPart(value ?? part.text);
		}
		case 'refusal':
			return textPart(part.refusal);
		case 'image_url': {
			const { url = part.image_url, detail } = recordOr(part.image_url);
			return imagePart({ image_url: url }, detail);
		}
		case 'image_file': {
			const { file_id, detail } = recordOr(part.image_file);
			return imagePart({ file_id }, detail);
		}
		case 'file': {
			const { file_id, file_data, filename } = recordOr(part.file);
			return withoutUnset({ type: 'input_file', file_id, file_data, filename });
		}
		default:
			report(`content of type ${quoted(part.type)} has no counterpart and was left out`);
			return undefined;
	}
}

const isPart = (value: unknown) => isRecord(value) && typeof value.type === 'string';

/** Any form of content as a user's content parts. Data that is no list of parts becomes JSON text. */
export function toInputParts(content: unknown, report: Report): JsonRecord[] {
	if (isBlank(content)) return [];
	const isParts = isList(content) && content.every((p) => isPart(p) || typeof p === 'string');
	if (isParts) return content.map((part) => toInputPart(part, report)).filter(isRecord);
	return [textPart(content)];
}

/** A lone text is written as a string, which is what people expect to see. */
export const compact = (parts: JsonRecord[]): unknown =>
	parts.length === 1 && parts[0]?.type === 'input_text' ? parts[0].text : parts;

/** The API takes nothing but text in an assistant's message. */
export function assistantText(parts: JsonRecord[], report: Report): string {
	const texts = parts.filter((part) => part.type === 'input_text');
	if (texts.length < parts.length) {
		report("an assistant's message can hold only text, so its images and files were left out");
	}
	return texts.map((part) => readText(part.text)).join('\n');
}
