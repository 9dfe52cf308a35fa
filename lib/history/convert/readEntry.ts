import { isBlank, isList, isRecord, readText, recordOr, type JsonRecord } from '../../input/values';
import { asHistoryItem, type HistoryItem } from '../items';
import { unfolded, withToolRuns } from './besideAnswer';
import type { Fields, Report } from './entry';
import type { Message, Piece, Reader } from './form';
import { FORMS } from './forms';
import { fromResponses, newerItem } from './fromResponses';
import { isEmptyContent } from './metadata';
import { assistantText, compact, isContent, leftOut, textPart } from './parts';

const MAX_DEPTH = 8;

export const NO_CONTENT = 'a message without content was left out';

export function firstOf<T>(ask: (form: (typeof FORMS)[number]) => T | undefined): T | undefined {
	const answers = FORMS.values().map(ask);
	return answers.find((answer) => answer !== undefined);
}

function readerFor(report: Report, depth = 0): Reader {
	const partOf = (part: unknown, inner: Reader): Piece[] | undefined => {
		if (typeof part === 'string') return part === '' ? [] : [textPart(part)];
		if (!isRecord(part) || depth > MAX_DEPTH) return undefined;
		return firstOf((form) => form.part?.(part, inner));
	};
	const typeOf = (part: unknown) => recordOr(part).type;
	return {
		report,
		content(content) {
			if (isEmptyContent(content)) return [];
			if (typeof content !== 'object') return [textPart(content)];
			const inner = readerFor(report, depth + 1);
			if (!isList(content)) {
				const isPart = typeOf(content) !== undefined || Object.keys(recordOr(content)).length === 1;
				return (isPart ? partOf(content, inner) : undefined) ?? [textPart(content)];
			}
			const read = content.map((part) => partOf(part, inner));
			const isData = !read.some(Boolean) && !content.every((p) => typeof typeOf(p) === 'string');
			if (isData) return [textPart(content)];
			const nameOf = (part: unknown) => typeOf(part) ?? Object.keys(recordOr(part))[0];
			return read.flatMap((pieces, at) => pieces ?? leftOut(nameOf(content[at]), report));
		},
		output(content) {
			// A tool's rows may have a `type` or `text` column of their own, and are data all the same.
			const isPart = (part: unknown) =>
				/^(text|image|image_url|document|file|input_(text|image|file))$/.test(
					readText(typeOf(part)),
				)
					? typeOf(part) !== 'text' || 'text' in recordOr(part)
					: isRecord(recordOr(recordOr(part).image ?? recordOr(part).document).source);
			if (!isList(content) || content.length === 0 || !content.every(isPart))
				return readText(content);
			const inner = readerFor(report, depth + 1);
			const read = content.map((part) => partOf(part, inner));
			if (!read.every(Boolean)) return readText(content);
			const parts = read.flatMap((pieces) => pieces ?? []).filter(isContent);
			return parts.length > 0 ? compact(parts) : '';
		},
	};
}

/** A message's text and files up to each call or result, and those, in the order given. */
function itemsOf({ role, pieces, phase = '' }: Message, report: Report): HistoryItem[] {
	const items: HistoryItem[] = [];
	let parts: Piece[] = [];
	const flush = () => {
		const content = role === 'assistant' ? assistantText(parts, report) : compact(parts);
		const hasPhase = role === 'assistant' && /^(commentary|final_answer)$/.test(phase);
		if (parts.length > 0 && !isBlank(content))
			items.push(
				asHistoryItem({
					role: role === 'tool' ? 'user' : role,
					content,
					...(hasPhase && { phase }),
				}),
			);
		parts = [];
	};
	for (const piece of pieces) {
		if (isContent(piece)) parts.push(piece);
		else {
			flush();
			items.push(asHistoryItem(piece));
		}
	}
	flush();
	if (items.length === 0) report(NO_CONTENT);
	return items;
}

export interface Reading {
	items: HistoryItem[];
	/** The API takes the items as they are. Otherwise calls and results have yet to be paired. */
	isNative: boolean;
}

/** One entry as Responses items, or `undefined` if no form knows it. */
export function readEntry(entry: JsonRecord, field: Fields, report: Report): Reading | undefined {
	const read = readerFor(report);
	const item = fromResponses(entry, field, read);
	if (item) {
		const items = unfolded(item, report);
		return { items, isNative: items[0] === item };
	}
	const messages = firstOf((form) => form.messages?.(field, read, entry));
	if (messages) {
		const items = messages
			.flatMap((each) => itemsOf(each, report))
			.flatMap((each) => unfolded(each, report));
		return { items: withToolRuns(items, entry), isNative: false };
	}
	// Logs list a call or a result by itself, without the message around it.
	const quiet = readerFor(() => {});
	const pieces = entry.type === undefined ? undefined : firstOf((f) => f.part?.(entry, quiet));
	if (pieces?.length && !pieces.some(isContent))
		return { items: read.content([entry]).map(asHistoryItem), isNative: false };
	const newer = newerItem(entry, field);
	return newer && { items: [newer], isNative: true };
}
