import { createHash } from 'node:crypto';

import pick from 'lodash/pick';

import { isList, readText, recordOr, recordsIn, stringOr, type JsonRecord } from '../input/values';
import { detachFromServer, withoutServerId } from './detach';
import { fileNote, filePart, readFileReference } from './files';
import {
	asHistoryItem,
	callIdOf,
	isToolOutput,
	isCall,
	type ContentPart,
	type HistoryItem,
} from './items';

/** A change to a history that a server has refused. `loss` says what the model no longer sees. */
export interface HistoryRepair {
	apply(items: HistoryItem[]): HistoryItem[];
	loss?: string;
}

const VALID_ID = /^[\w-]{1,64}$/;
const ID_PREFIXES: Record<string, string> = {
	message: 'msg',
	function_call: 'fc',
	function_call_output: 'fc',
	custom_tool_call: 'ctc',
	custom_tool_call_output: 'ctc',
};

const findLastUserIndex = (items: HistoryItem[]) =>
	items.findLastIndex(({ role }) => role === 'user');

function withValidItemId(item: HistoryItem): HistoryItem {
	const prefix = ID_PREFIXES[stringOr(item.type, 'message')];
	const { id } = item;
	if (!prefix || id === undefined) return item;
	if (typeof id === 'string' && VALID_ID.test(id) && id.startsWith(prefix)) return item;
	const detached = item.role === 'assistant' ? detachFromServer([item])[0] : undefined;
	return detached ?? withoutServerId(item);
}

/** Gives IDs and names the form that OpenAI takes. A call and its result get the same new ID. */
function withValidIds(items: HistoryItem[]): HistoryItem[] {
	const used = new Set<string>();
	const renamed = new Map<string, string[]>();
	return items.map(withValidItemId).map((item, index) => {
		const old = readText(item.call_id);
		if (isToolOutput(item)) {
			const id = renamed.get(old)?.shift() ?? old;
			return id === old ? item : asHistoryItem({ ...item, call_id: id });
		}
		if (item.type !== 'function_call' && item.type !== 'custom_tool_call') return item;
		const digest = () => createHash('sha256').update(`${index} ${old}`).digest('hex').slice(0, 24);
		const call_id = VALID_ID.test(old) && !used.has(old) ? old : `call_${digest()}`;
		used.add(call_id);
		renamed.set(old, [...(renamed.get(old) ?? []), call_id]);
		const name = readText(item.name)
			.replace(/[^\w-]/g, '_')
			.slice(0, 64);
		return { ...item, call_id, name: name || 'unnamed' };
	});
}

/** Drops an item that is there twice. One that only shares its ID with another loses that ID. */
function withoutDuplicates(items: HistoryItem[]): HistoryItem[] {
	const seen = new Map<unknown, string>();
	const unique = items.flatMap((item) => {
		const earlier = seen.get(item.id);
		const json = JSON.stringify(item);
		if (earlier !== undefined) return earlier === json ? [] : detachFromServer([item]);
		if (item.id && !isToolOutput(item)) seen.set(item.id, json);
		return [item];
	});
	return withoutOrphans(unique);
}

export function withoutOrphans(items: HistoryItem[]): HistoryItem[] {
	const open = new Set<string>();
	return items.filter((item) => {
		if (isCall(item)) open.add(callIdOf(item));
		return !isToolOutput(item) || open.delete(callIdOf(item));
	});
}

/** Servers that translate to chat messages want nothing between a turn's calls and their results. */
function withResultsAfterCalls(items: HistoryItem[]): HistoryItem[] {
	const rank = (item: HistoryItem) => {
		if (isCall(item)) return 1;
		if (isToolOutput(item)) return 2;
		const isFromModel = !item.role || item.role === 'assistant';
		return isFromModel ? 0 : 3;
	};
	const open = new Set<string>();
	const spans: HistoryItem[][] = [];
	for (const item of items) {
		if (open.size === 0) spans.push([]);
		spans.at(-1)?.push(item);
		if (isCall(item)) open.add(callIdOf(item));
		if (isToolOutput(item)) open.delete(callIdOf(item));
	}
	if (open.size > 0) return items;
	return spans.flatMap((span) => span.toSorted((a, b) => rank(a) - rank(b)));
}

/** A generated image that cannot be replayed is shown with the next question, which may be about it. */
function detachKeepingImages(items: HistoryItem[]): HistoryItem[] {
	let images: ContentPart[] = [];
	const shown = items.flatMap((item): HistoryItem[] => {
		const file = item.type === 'image_generation_call' ? readFileReference(item) : undefined;
		if (file) images.push(filePart(file));
		if (item.role !== 'user' || images.length === 0) return [item];
		const own: readonly ContentPart[] = Array.isArray(item.content)
			? item.content
			: [{ type: 'input_text', text: item.content }];
		const heading: ContentPart = {
			type: 'input_text',
			text: '[The images that you generated earlier]',
		};
		const content = [...own, heading, ...images];
		images = [];
		return [asHistoryItem({ ...item, content })];
	});
	return detachFromServer(shown).filter(({ type }) => type !== 'item_reference');
}

const PART_FIELDS = 'type text detail image_url file_id file_data file_url filename n8n_file';
const ITEM_FIELDS: Record<string, string> = {
	message: 'type role content',
	function_call: 'type call_id name namespace arguments',
	function_call_output: 'type call_id output',
};

/** Messages, function calls and their results, with only the fields that every server knows. */
function toBasicItems(items: HistoryItem[]): HistoryItem[] {
	const lastUserIndex = findLastUserIndex(items);
	return items.flatMap((item, index) => {
		const fields = ITEM_FIELDS[stringOr(item.type, item.role ? 'message' : '')];
		// The calls of the loop under way stay, or the model would only make them again.
		const isNeeded = index > lastUserIndex && (isCall(item) || isToolOutput(item));
		if (!fields) return isNeeded || item.type === 'compaction' ? [item] : [];
		const kept: JsonRecord = pick(item, fields.split(' '));
		if (kept.namespace === null) delete kept.namespace;
		if (isList(kept.content))
			kept.content = recordsIn(kept.content).map((part) => pick(part, PART_FIELDS.split(' ')));
		return item.role && /^(\[\])?$/.test(readText(kept.content)) ? [] : [asHistoryItem(kept)];
	});
}

function replaceFilesWithNotes(item: HistoryItem): HistoryItem {
	const key = 'content' in item ? 'content' : 'output';
	const parts = item[key];
	if (!isList(parts)) return item;
	const swap = (part: JsonRecord) =>
		part.type === 'input_image' || part.type === 'input_file'
			? fileNote(
					readFileReference(part)?.fileName ?? stringOr(part.filename ?? part.file_id, 'image'),
					'was here, but the server cannot read it',
				)
			: part;
	return { ...item, [key]: parts.map(recordOr).map(swap) };
}

/** Takes the files out on one side of the last question. Its own files are the user's to correct. */
const fileRepair = (side: 'before' | 'after', whose: string): HistoryRepair => ({
	apply(items) {
		const lastUserIndex = findLastUserIndex(items);
		const isOnSide = (at: number) => (side === 'before' ? at < lastUserIndex : at > lastUserIndex);
		return items.map((item, at) => (isOnSide(at) ? replaceFilesWithNotes(item) : item));
	},
	loss: `The images and files of ${whose} were replaced by a note`,
});

export const HISTORY_REPAIRS = {
	ids: { apply: withValidIds },
	order: { apply: withResultsAfterCalls },
	duplicates: { apply: withoutDuplicates, loss: 'Repeated items were dropped from the history' },
	orphans: { apply: withoutOrphans, loss: 'Results without a call were dropped from the history' },
	detach: {
		apply: detachKeepingImages,
		loss: 'Earlier reasoning and built-in tool runs were dropped from the history',
	},
	compaction: {
		apply: (items) => items.filter(({ type }) => type !== 'compaction'),
		loss: 'The compacted start of the history was dropped',
	},
	bare: { apply: toBasicItems, loss: 'The history was reduced to messages and function calls' },
	earlierFiles: fileRepair('before', 'earlier messages'),
	resultFiles: fileRepair('after', 'tool results'),
} satisfies Record<string, HistoryRepair>;
