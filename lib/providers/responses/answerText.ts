import sumBy from 'lodash/sumBy';

import { recordsIn, stringOr, type JsonRecord } from '../../input/values';
import { cleanText, type Cut } from '../../history/cleanText';
import type { HistoryItem } from '../../history/items';
import { findSupersededSnapshots } from '../../history/snapshots';

const MESSAGE_SEPARATOR = '\n\n';
const POSITIONS = ['start_index', 'end_index', 'index'];

/** Citations count characters, not UTF-16 units. */
const countCodePoints = (text: string) =>
	text.length - (text.match(/[\u{10000}-\u{10FFFF}]/gu)?.length ?? 0);

export function contentPartsOf({ content }: JsonRecord): JsonRecord[] {
	return typeof content === 'string'
		? [{ type: 'output_text', text: content }]
		: recordsIn(content);
}

function moveCitation(citation: JsonRecord, move: (position: number) => number): JsonRecord {
	// Zero to zero is how a server says that it knows no position.
	if (citation.start_index === 0 && citation.end_index === 0) return citation;
	const moves = POSITIONS.flatMap((field): Array<[string, number]> => {
		const position = citation[field];
		return typeof position === 'number' ? [[field, move(position)]] : [];
	});
	return { ...citation, ...Object.fromEntries(moves) };
}

/** Maps a position in `raw` to the cleaned text. A position inside a cut moves to that cut's place. */
function createPositionMapper(raw: string, cuts: Cut[]): (position: number) => number {
	let unit = 0;
	let character = 0;
	const count = (to: number) => {
		character += countCodePoints(raw.slice(unit, to));
		unit = to;
		return character;
	};
	const spans = cuts.map(({ start, end, insert }) => ({
		start: count(start),
		end: count(end),
		kept: countCodePoints(insert),
	}));
	return (at) =>
		at - sumBy(spans, ({ start, end, kept }) => Math.max(0, Math.min(at, end) - start - kept));
}

function readOutputMessage(message: HistoryItem, isCutOff: boolean) {
	let raw = '';
	const citations: JsonRecord[] = [];
	for (const part of contentPartsOf(message).filter(({ type }) => type === 'output_text')) {
		for (const citation of recordsIn(part.annotations))
			citations.push(moveCitation(citation, (position) => position + countCodePoints(raw)));
		raw += stringOr(part.text);
	}
	const { text, cuts } = cleanText(raw, isCutOff);
	const move = createPositionMapper(raw, cuts);
	const isFinal = message.phase === 'final_answer';
	return { text, isFinal, citations: citations.map((citation) => moveCitation(citation, move)) };
}

/** The final answer where the model marks one, else all that it said, with positions in that text. */
export function readAnswer(
	messages: HistoryItem[],
	isCutOff: boolean,
): { text: string; citations: JsonRecord[] } {
	const read = messages.map((message) => readOutputMessage(message, isCutOff));
	const hasFinal = read.some(({ isFinal, text }) => isFinal && text !== '');
	const shown = read.filter(({ isFinal, text }) => text !== '' && (isFinal || !hasFinal));
	const snapshots = findSupersededSnapshots(shown.map(({ text }) => text.trim()));
	const superseded = shown.filter((_message, at) => snapshots.has(at));
	const texts: string[] = [];
	const citations = new Map<string, JsonRecord>();
	let start = 0;
	let end = 0;
	for (const [index, message] of read.entries()) {
		// The last snapshot has the citations of the earlier ones.
		if (superseded.includes(message)) continue;
		const isShown = shown.includes(message);
		const isRepeat = isShown && message.text.trim() === texts.at(-1)?.trim();
		if (isShown && !isRepeat) {
			texts.push(message.text);
			start = end;
			end += countCodePoints(message.text) + MESSAGE_SEPARATOR.length;
		}
		for (const [position, citation] of message.citations.entries()) {
			const placed = isShown ? moveCitation(citation, (at) => at + start) : citation;
			// A repeated message repeats its citations.
			citations.set(`${isShown ? start : -index - 1} ${position}`, placed);
		}
	}
	return { text: texts.join(MESSAGE_SEPARATOR), citations: [...citations.values()] };
}
