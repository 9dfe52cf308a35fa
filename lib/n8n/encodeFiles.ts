import type { IExecuteFunctions } from 'n8n-workflow';

import { decodeText } from '../input/decode';
import { inMegabytes, LIMITS } from '../input/limits';
import { isList, type JsonRecord } from '../input/values';
import { BLANK_SCREENSHOT } from '../tools/calls/toolOutputs';
import { detachFromServer } from '../history/detach';
import { filesOverBudget } from '../history/fileBudget';
import {
	findFileHolders,
	fileNote,
	fileKindOf,
	readFileReference,
	type FileReference,
} from '../history/files';
import { asHistoryItem, type HistoryItem } from '../history/items';
import { loadReference } from './binary';

type Warn = (warning: string) => void;

async function inlineFile(
	holder: JsonRecord,
	file: FileReference,
	bytes: Buffer,
	warn: Warn,
): Promise<JsonRecord> {
	const { n8n_file, ...rest } = holder;
	if (holder.type === 'image_generation_call') return { ...rest, result: bytes.toString('base64') };
	if (fileKindOf(file.mimeType) === 'text') {
		const { text, warnings } = await decodeText(bytes, file.fileName);
		for (const warning of warnings) warn(warning);
		return { type: 'input_text', text: `File ${JSON.stringify(file.fileName)}:\n${text}` };
	}
	if (/spreadsheetml|ms-excel/.test(file.mimeType)) {
		warn(
			`The model sees only the first 1,000 rows of each sheet of '${file.fileName}'. If it has more, send it as CSV or give it to the Code Interpreter.`,
		);
	}
	const dataUrl = `data:${file.mimeType};base64,${bytes.toString('base64')}`;
	return { ...rest, [holder.type === 'input_file' ? 'file_data' : 'image_url']: dataUrl };
}

function placeholderFor(holder: JsonRecord, file: FileReference): JsonRecord {
	if (holder.type === 'computer_screenshot') return BLANK_SCREENSHOT;
	if (holder.type === 'image_generation_call') return holder;
	return fileNote(file.fileName, 'was here, but is no longer available');
}

/** The items as the API takes them, with bytes in place of file references. `items` stays as it is. */
export async function encodeFiles(
	context: IExecuteFunctions,
	items: HistoryItem[],
	warn: Warn,
): Promise<HistoryItem[]> {
	const replacements = new Map<unknown, JsonRecord>();
	const holders = items.flatMap(findFileHolders);
	if (holders.length === 0) return items;
	const overBudget = filesOverBudget(items);
	for (const holder of holders) {
		const file = readFileReference(holder);
		if (!file) continue;
		const bytes = overBudget.has(holder) ? undefined : await loadReference(context, file);
		if (overBudget.has(holder)) {
			warn(
				`The file '${file.fileName}' was left out, because one request takes ${inMegabytes(LIMITS.inlineFileBytes)} of files in all. The model was told that it is gone.`,
			);
		} else if (!bytes) {
			warn(
				`n8n no longer has the file '${file.fileName}', so the model was told that it is gone. Files last as long as their execution is saved; use a file ID to keep one for good.`,
			);
		}
		const replacement = bytes
			? await inlineFile(holder, file, bytes, warn)
			: placeholderFor(holder, file);
		replacements.set(holder, replacement);
	}
	if (replacements.size === 0) return items;

	const replace = (value: unknown): unknown =>
		isList(value) ? value.map(replace) : (replacements.get(value) ?? value);
	const encodedItems = items.map((item) =>
		asHistoryItem(
			replacements.get(item) ?? {
				...item,
				...('content' in item && { content: replace(item.content) }),
				...('output' in item && { output: replace(item.output) }),
			},
		),
	);
	// A generated image that is gone cannot be replayed, and nor can the reasoning that led to it.
	return encodedItems.some(readFileReference) ? detachFromServer(encodedItems) : encodedItems;
}
