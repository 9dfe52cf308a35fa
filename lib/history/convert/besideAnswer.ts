// Chat apps keep what led to an answer with that answer: in a list beside it, or as markup in its text.
import unescape from 'lodash/unescape';

import {
	isBlank,
	isRecord,
	readId,
	readText,
	recordOr,
	recordsIn,
	type JsonRecord,
} from '../../input/values';
import { asHistoryItem, isCall, type HistoryItem } from '../items';
import { fieldsOf, parsed, words, type Report } from './entry';
import { callPiece, resultPiece } from './parts';

const LIST_OF_RUNS = /tool|step|thought|action|call|plugin|invocation/i;
const INPUTS = words('tool_input tool_args arguments args input params');
const OUTPUTS = words('tool_output tool_result observation output result response');

function runOf(given: JsonRecord, list = 'tool_calls'): HistoryItem[] {
	const called = recordOr(given.action ?? given.function);
	const field = fieldsOf({ ...given, ...called });
	const tool = field('tool', 'tool_name');
	const input = field(...INPUTS);
	const output = field(...OUTPUTS);
	// A step with a plain `name` may be any part of a chain, and a tool's definition has no output.
	const hasRun = output !== undefined && (input !== undefined || /tool|call/i.test(list));
	const isDefinition = /tools$/i.test(list) && (field('description') ?? recordOr(input).properties);
	const name = readId(tool ?? (hasRun ? field('function', 'function_name', 'name') : ''));
	if (!name || isDefinition || (input ?? output) === undefined) return [];
	const args = isRecord(parsed(input) ?? input ?? {}) ? input : { input };
	return [callPiece('', name, args), resultPiece('', name, readText(output))].map(asHistoryItem);
}

/** `items` with the tool runs that stand in a field of their own, before the answer. */
export function withToolRuns(items: HistoryItem[], entry: JsonRecord): HistoryItem[] {
	const at = items.findLastIndex(({ role }) => role === 'assistant');
	if (at === -1 || items.some(isCall)) return items;
	const runs = Object.entries(entry)
		.filter(([name]) => LIST_OF_RUNS.test(name))
		.map(([name, list]) => recordsIn([parsed(list)].flat()).flatMap((each) => runOf(each, name)))
		.find((each) => each.length > 0);
	return runs ? items.toSpliced(at, 0, ...runs) : items;
}

/** The closed blocks of markup in a text. A tag that never closes is only being talked about. */
function* foldsIn(text: string) {
	const opening = /<details type="(reasoning|tool_calls)"([^<>]*)>|^\s*<(think|thinking)>/g;
	for (let found = opening.exec(text); found; found = opening.exec(text)) {
		const [, type, attributes = '', tag = 'details'] = found;
		const closing = text.indexOf(`</${tag}>`, opening.lastIndex);
		if (closing === -1) return;
		opening.lastIndex = closing + `</${tag}>`.length;
		yield { type, attributes, start: found.index, end: opening.lastIndex };
	}
}

/** An assistant's message without its thinking, and with the calls that Open WebUI writes into it. */
export function unfolded(item: HistoryItem, report: Report): HistoryItem[] {
	const { role, content } = item;
	if (role !== 'assistant' || typeof content !== 'string' || !content.includes('<')) return [item];
	const items: HistoryItem[] = [];
	const say = (text: string) => !isBlank(text) && items.push({ ...item, content: text.trim() });
	let end = 0;
	for (const { type, attributes, ...fold } of foldsIn(content)) {
		say(content.slice(end, fold.start));
		end = fold.end;
		const values = [...attributes.matchAll(/\s(\w+)="([^"]*)"/g)].map(([, name, text]) => {
			const value = unescape(text?.replaceAll('&#x27;', "'"));
			return [name, typeof parsed(value) === 'string' ? parsed(value) : value] as const;
		});
		const run = type === 'tool_calls' ? runOf(Object.fromEntries(values) as JsonRecord) : [];
		if (run.length === 0) report("the model's thinking was taken out of its answer");
		items.push(...run);
	}
	if (end === 0) return [item];
	say(content.slice(end));
	return items;
}
