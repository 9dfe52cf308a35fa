import { readId, readText, withoutUnset, type JsonRecord } from '../../input/values';
import { quoted, type Report } from './entry';
import type { Piece } from './form';

export const textPart = (text: unknown): Piece => ({ type: 'input_text', text: readText(text) });

export const imagePart = (source: JsonRecord, detail?: unknown): Piece => ({
	type: 'input_image',
	...source,
	detail: detail ?? 'auto',
});

export const callPiece = (id: unknown, name: unknown, args: unknown): Piece => ({
	type: 'function_call',
	call_id: readId(id),
	name: readId(name),
	arguments: readText(args) || '{}',
});

/** Where it has no ID, a result belongs to the oldest open call of that name. */
export const resultPiece = (id: unknown, name: unknown, output: unknown): Piece => ({
	type: 'function_call_output',
	call_id: readId(id),
	name: readId(name),
	output,
});

export const isContent = ({ type }: Piece): boolean => readText(type).startsWith('input_');

export function leftOut(kind: unknown, report: Report): Piece[] {
	report(`content of type ${quoted(kind)} has no counterpart and was left out`);
	return [];
}

/** An image or a document, from its address or its bytes in base64. */
export function mediaPart(
	given: { source: unknown; mimeType: unknown; name?: unknown; isImage?: boolean },
	report: Report,
): Piece[] {
	const source = typeof given.source === 'string' ? given.source.trim() : '';
	const mimeType = /^data:([^;,]+)/.exec(source)?.[1] ?? readId(given.mimeType);
	if (/^(audio|video)\//.test(mimeType)) return leftOut(mimeType, report);
	const isImage = given.isImage === true || mimeType.startsWith('image/');
	if (/^https?:\/\//i.test(source))
		return [isImage ? imagePart({ image_url: source }) : { type: 'input_file', file_url: source }];
	const isBytes = mimeType !== '' && /^[\w+/=\s-]+$/.test(source);
	if (!isBytes && !source.startsWith('data:')) {
		report('a file was left out, because the history holds neither its bytes nor a web address');
		return [];
	}
	const data = isBytes
		? `data:${mimeType};base64,${Buffer.from(source, 'base64').toString('base64')}`
		: source;
	if (isImage) return [imagePart({ image_url: data })];
	if (mimeType.startsWith('text/') && data.includes(';base64,'))
		return [textPart(Buffer.from(data.slice(data.indexOf(',') + 1), 'base64').toString())];
	const filename = readId(given.name) || (mimeType === 'application/pdf' ? 'file.pdf' : 'file');
	return [withoutUnset({ type: 'input_file', filename, file_data: data })];
}

/** A lone text is written as a string, which is what people expect to see. */
export const compact = (parts: Piece[]): unknown =>
	parts.length === 1 && parts[0]?.type === 'input_text' ? parts[0].text : parts;

/** The API takes nothing but text in an assistant's message. */
export function assistantText(parts: Piece[], report: Report): string {
	const texts = parts.filter((part) => part.type === 'input_text');
	if (texts.length < parts.length) {
		report("an assistant's message can hold only text, so its images and files were left out");
	}
	return texts.map((part) => readText(part.text)).join('\n');
}
