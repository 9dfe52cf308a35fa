import { isRecord, recordsIn, type JsonRecord } from '../input/values';
import type { HistoryItem } from './items';

/** Points at bytes in n8n's binary data. A history holds this, and the bytes are encoded when sent. */
export interface FileReference {
	id: string;
	fileName: string;
	mimeType: string;
	bytes: number;
}

export type FileKind = 'image' | 'text' | 'document' | 'unsupported';

export function kindOf(mimeType: string): FileKind {
	if (/^image\/(png|jpeg|gif|webp)\b/.test(mimeType)) return 'image';
	if (/^text\/|[/+](json|xml|yaml|x-yaml|csv|javascript|sql|x-ndjson)\b/.test(mimeType))
		return 'text';
	if (/^(audio|video|image)\/|\/(zip|gzip|octet-stream)\b/.test(mimeType)) return 'unsupported';
	return 'document';
}

export const filePart = (file: FileReference, detail = 'auto'): JsonRecord =>
	kindOf(file.mimeType) === 'image'
		? { type: 'input_image', detail, n8n_file: file }
		: { type: 'input_file', filename: file.fileName, n8n_file: file };

export function referenceIn(holder: unknown): FileReference | undefined {
	const file = isRecord(holder) ? holder.n8n_file : undefined;
	if (!isRecord(file)) return undefined;
	const { id, fileName, mimeType, bytes } = file;
	return {
		id: String(id),
		fileName: String(fileName),
		mimeType: String(mimeType),
		bytes: Number(bytes),
	};
}

/** Every record of an item that holds a reference: the item, its output, or one of its parts. */
export const fileHoldersIn = (item: HistoryItem): JsonRecord[] =>
	recordsIn([item, item.output, item.content].flat()).filter((holder) => 'n8n_file' in holder);

/** What the model reads in place of a file that it cannot get. */
export const fileNote = (fileName: string, reason: string): JsonRecord => ({
	type: 'input_text',
	text: `[The file ${JSON.stringify(fileName)} ${reason}]`,
});
