import { isRecord, recordsIn, type JsonRecord } from '../input/values';
import type { ContentPart, FileReference } from './itemTypes';

export type { FileReference };

export type FileKind = 'image' | 'text' | 'document' | 'unsupported';

const TEXT_TYPES =
	/^text\/|[/+](x-)?(json5?|jsonl|ndjson|xml|yaml|toml|csv|(java|type)script|sql|sh|bash|httpd-php|graphql|tex|subrip)\b/;
/** What the API takes as a file, beside text: PDF, mail, and Word, PowerPoint and Excel with their kin. */
const DOCUMENT_TYPES =
	/^message\/rfc822|^application\/(pdf|(x-)?(rtf|iif)|msword|vnd\.(ms-(excel|powerpoint)|openxmlformats-officedocument\.|oasis\.opendocument\.text|apple\.(pages|keynote|iwork)))/;

export function fileKindOf(mimeType: string): FileKind {
	if (/^image\/(png|jpeg|gif|webp)\b/.test(mimeType)) return 'image';
	if (TEXT_TYPES.test(mimeType)) return 'text';
	return DOCUMENT_TYPES.test(mimeType) ? 'document' : 'unsupported';
}

export const filePart = (file: FileReference, detail = 'auto'): ContentPart =>
	fileKindOf(file.mimeType) === 'image'
		? { type: 'input_image', detail: detail as ContentPart['detail'], n8n_file: file }
		: { type: 'input_file', filename: file.fileName, n8n_file: file };

export function readFileReference(holder: unknown): FileReference | undefined {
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
export const findFileHolders = (item: JsonRecord): JsonRecord[] =>
	recordsIn([item, item.output, item.content].flat()).filter((holder) => 'n8n_file' in holder);

/** What the model reads in place of a file that it cannot get. */
export const fileNote = (fileName: string, reason: string): ContentPart => ({
	type: 'input_text',
	text: `[The file ${JSON.stringify(fileName)} ${reason}]`,
});
