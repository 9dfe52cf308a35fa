import { Problem } from '../input/problem';
import { isBlank, readId, readText, type JsonRecord } from '../input/values';
import { quoted } from './convert/entry';
import { compact, textPart } from './convert/parts';
import { asHistoryItem, type HistoryItem } from './items';

export type LinkSource = 'imageUrl' | 'fileUrl' | 'imageId' | 'fileId';

function readFileUrl(value: unknown, label: string): string {
	const url = readId(value);
	if (/^https?:\/\//i.test(url) && URL.canParse(url)) return new URL(url).href;
	throw new Problem(
		url
			? `${label} has the file address ${quoted(url)}, which is no web address`
			: `${label} has a file without a 'URL'`,
		"Enter an address that starts with https:// and needs no login. For any other file, load it with another node and choose 'Binary Field'.",
	);
}

function readFileId(value: unknown, label: string): string {
	const id = readId(value);
	if (id) return id;
	throw new Problem(
		`${label} has a file without a 'File ID'`,
		'Enter the ID that the upload gave, or check its expression.',
	);
}

/** The content part for a file that the server fetches or already has. */
export function linkedPart(
	source: LinkSource,
	form: JsonRecord,
	detail: string,
	label: string,
): JsonRecord {
	switch (source) {
		case 'imageUrl':
			return { type: 'input_image', image_url: readFileUrl(form.url, label), detail };
		case 'fileUrl':
			return { type: 'input_file', file_url: readFileUrl(form.url, label) };
		case 'imageId':
			return { type: 'input_image', file_id: readFileId(form.fileId, label), detail };
		case 'fileId':
			return { type: 'input_file', file_id: readFileId(form.fileId, label) };
	}
}

/** A message from its text, which is never parsed, and its files. */
export function composeMessage(
	role: string,
	text: unknown,
	files: JsonRecord[],
	label: string,
): HistoryItem {
	if (role === 'assistant' && files.length > 0) {
		throw new Problem(
			`${label} has files, but an assistant's message can hold only text`,
			"Move the files to a message with the role 'User'.",
		);
	}
	const parts = isBlank(text) ? files : [textPart(readText(text)), ...files];
	if (parts.length > 0) return asHistoryItem({ role, content: compact(parts) });
	throw new Problem(
		`${label} is empty`,
		"Fill in its 'Text', check its expression, or remove the message.",
	);
}
