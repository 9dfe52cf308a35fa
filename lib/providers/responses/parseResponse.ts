import uniqBy from 'lodash/uniqBy';

import { readUsage } from '../../cost/usage';
import { Problem } from '../../input/problem';
import { recordOr, recordsIn, stringOr, type JsonRecord } from '../../input/values';
import type { Findings, ParsedResponse } from '../parsedResponse';
import { callIdOf, isToolOutput, isCall, type HistoryItem } from '../../history/items';
import { readAnswer, contentPartsOf } from './answerText';
import { parseOutputItems } from './output';
import { detectCutOff, findOutputWarnings } from './earlyEnd';

const ofType = <T extends JsonRecord>(records: T[], type: string) =>
	records.filter((each) => each.type === type);

function findingsOf(output: HistoryItem[], citations: JsonRecord[]): Findings {
	const sources = ofType(output, 'web_search_call').flatMap((call) =>
		recordsIn(recordOr(call.action).sources),
	);
	const lists = {
		citations,
		sources: uniqBy(sources, (source) => JSON.stringify(source)),
		search_results: ofType(output, 'file_search_call').flatMap((call) => recordsIn(call.results)),
		reasoning_summaries: ofType(output, 'reasoning').flatMap((item) =>
			recordsIn(item.summary).map((part) => stringOr(part.text)),
		),
	};
	return Object.fromEntries(Object.entries(lists).filter(([, list]) => list.length > 0));
}

function findClientCalls(output: HistoryItem[]) {
	// A hosted shell's call comes with its own output.
	const answered = new Set(output.filter(isToolOutput).map(callIdOf));
	const calls = output.filter(isCall).filter((call) => !answered.has(callIdOf(call)));
	if (new Set(calls.map(callIdOf)).size === calls.length) return calls;
	throw new Problem(
		'The server gave two calls of one turn the same ID, so their results cannot be told apart',
		"Add the option 'Parallel Calls' and turn it off.",
	);
}

/** Parses any provider's response. `request` has its `tools` and limit, which not all servers echo. */
export function parseResponse(
	response: JsonRecord,
	request: JsonRecord = response,
): ParsedResponse & { warnings: string[] } {
	const tools = recordsIn(request.tools);
	const output = parseOutputItems(response, tools);
	const messages = ofType(output, 'message');
	const refusals = ofType(messages.flatMap(contentPartsOf), 'refusal').map((part) =>
		stringOr(part.refusal),
	);
	const usage = readUsage(response.usage);
	const whole = readAnswer(messages, false);
	const { cutOff, warning } = detectCutOff(response, output, whole.text, {
		tokens: request.max_output_tokens ?? response.max_output_tokens,
		used: usage?.output_tokens,
	});
	const { text, citations } = cutOff ? readAnswer(messages, true) : whole;
	return {
		id: stringOr(response.id),
		text,
		refusal: refusals.length > 0 ? refusals.join('') : undefined,
		cutOff,
		calls: findClientCalls(output),
		output,
		usage,
		findings: findingsOf(output, citations),
		warnings: [
			...(warning ? [warning] : []),
			...findOutputWarnings(output, text, tools.length > 0),
		],
	};
}
