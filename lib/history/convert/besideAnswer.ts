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
import { isCall, type HistoryItem } from '../items';
import { fieldsOf, parsed, words, type Report } from './entry';
import { callPiece, resultPiece } from './parts';

const LIST_OF_RUNS = /tool|step|thought|action|call|plugin|invocation/i;
const INPUTS = words('tool_input tool_args arguments args input params');
const OUTPUTS = words('tool_output tool_result observation output result response');

function runOf(given: JsonRecord): HistoryItem[] {
	const called = recordOr(given.action ?? given.function);
	const field = fieldsOf({ ...given, ...called });
	const [tool, input, output] = [field('tool', 'tool_name'), field(...INPUTS), field(...OUTPUTS)];
	// A step with a plain `name` may be any part of a chain, and a tool's definition has no output.
	const name = readId(
		tool ?? (output === undefined ? '' : field('function', 'function_name', 'name')),
	);
	if (!name || (input ?? output) === undefined) return [];
	const args = isRecord(parsed(input) ?? input ?? {}) ? input : { input };
	return [callPiece('', name, args), resultPiece('', name, readText(output))];
}

/** `items` with the tool runs that stand in a field of their own, before the answer. */
export function withToolRuns(items: HistoryItem[], entry: JsonRecord): HistoryItem[] {
	const at = items.findLastIndex(({ role }) => role === 'assistant');
	if (at === -1 || items.some(isCall)) return items;
	const runs = Object.entries(entry)
		.filter(([name]) => LIST_OF_RUNS.test(name))
		.map(([, list]) => recordsIn([parsed(list)].flat()).flatMap(runOf))
		.find((each) => each.length > 0);
	return runs ? items.toSpliced(at, 0, ...runs) : items;
}

const FOLDED =
	/<details type="(reasoning|tool_calls)"([^>]*)>[^]*?(?:<\/details>|$)|^\s*<(think|thinking)>[^]*?<\/\3>/g;

/** An assistant's message without its thinking, and with the calls that Open WebUI writes into it. */
export function unfolded(item: HistoryItem, report: Report): HistoryItem[] {
	const { role, content } = item;
	if (role !== 'assistant' || typeof content !== 'string' || !content.includes('<')) return [item];
	const items: HistoryItem[] = [];
	const say = (text: string) => !isBlank(text) && items.push({ ...item, content: text.trim() });
	let end = 0;
	for (const { 0: whole, 1: type, 2: attributes = '', index } of content.matchAll(FOLDED)) {
		say(content.slice(end, index));
		end = index + whole.length;
		const values = [...attributes.matchAll(/(\w+)="([^"]*)"/g)].map(([, name, text]) => {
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
