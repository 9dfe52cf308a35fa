import sumBy from 'lodash/sumBy';

import { recordsIn, stringOr, type JsonRecord } from '../../input/values';
import { cleanText, type Cut } from '../../history/cleanText';
import type { HistoryItem } from '../../history/items';
import { earlierStates } from '../../history/snapshots';

const GAP = '\n\n';
const POSITIONS = ['start_index', 'end_index', 'index'];

/** Citations count characters, not UTF-16 units. */
const lengthOf = (text: string) =>
	text.length - (text.match(/[\u{10000}-\u{10FFFF}]/gu)?.length ?? 0);

export function contentPartsOf({ content }: JsonRecord): JsonRecord[] {
	return typeof content === 'string'
		? [{ type: 'output_text', text: content }]
		: recordsIn(content);
}

function moved(citation: JsonRecord, move: (position: number) => number): JsonRecord {
	// Zero to zero is how a server says that it knows no position.
	if (citation.start_index === 0 && citation.end_index === 0) return citation;
	const moves = POSITIONS.flatMap((field): Array<[string, number]> => {
		const position = citation[field];
		return typeof position === 'number' ? [[field, move(position)]] : [];
	});
	return { ...citation, ...Object.fromEntries(moves) };
}

/** Where a position lies once the cuts are made. One inside a cut goes to where that was. */
function moverFor(raw: string, cuts: Cut[]): (position: number) => number {
	let [unit, character] = [0, 0];
	const count = (to: number) => {
		character += lengthOf(raw.slice(unit, to));
		unit = to;
		return character;
	};
	const spans = cuts.map(({ start, end, insert }) => ({
		start: count(start),
		end: count(end),
		kept: lengthOf(insert),
	}));
	return (at) =>
		at - sumBy(spans, ({ start, end, kept }) => Math.max(0, Math.min(at, end) - start - kept));
}

function readOutputMessage(message: HistoryItem, isCutOff: boolean) {
	let raw = '';
	const citations: JsonRecord[] = [];
	for (const part of contentPartsOf(message).filter(({ type }) => type === 'output_text')) {
		for (const citation of recordsIn(part.annotations))
			citations.push(moved(citation, (position) => position + lengthOf(raw)));
		raw += stringOr(part.text);
	}
	const { text, cuts } = cleanText(raw, isCutOff);
	const move = moverFor(raw, cuts);
	const isFinal = message.phase === 'final_answer';
	return { text, isFinal, citations: citations.map((citation) => moved(citation, move)) };
}

/** The final answer where the model marks one, else all that it said, with positions in that text. */
export function readAnswer(
	messages: HistoryItem[],
	isCutOff: boolean,
): { text: string; citations: JsonRecord[] } {
	const read = messages.map((message) => readOutputMessage(message, isCutOff));
	const hasFinal = read.some(({ isFinal, text }) => isFinal && text !== '');
	const said = read.filter(({ isFinal, text }) => text !== '' && (isFinal || !hasFinal));
	const states = earlierStates(said.map(({ text }) => text.trim()));
	const outgrown = said.filter((_message, at) => states.has(at));
	const texts: string[] = [];
	const citations = new Map<string, JsonRecord>();
	let [start, end] = [0, 0];
	for (const [index, message] of read.entries()) {
		// The last state has the citations of the earlier ones.
		if (outgrown.includes(message)) continue;
		const isShown = said.includes(message);
		const isRepeat = isShown && message.text.trim() === texts.at(-1)?.trim();
		if (isShown && !isRepeat) {
			texts.push(message.text);
			[start, end] = [end, end + lengthOf(message.text) + GAP.length];
		}
		for (const [position, citation] of message.citations.entries()) {
			const placed = isShown ? moved(citation, (at) => at + start) : citation;
			// A repeated message repeats its citations.
			citations.set(`${isShown ? start : -index - 1} ${position}`, placed);
		}
	}
	return { text: texts.join(GAP), citations: [...citations.values()] };
}
