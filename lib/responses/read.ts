import uniqBy from 'lodash/uniqBy';

import { Problem } from '../input/problem';
import { isRecord, recordOr, recordsIn, stringOr, type JsonRecord } from '../input/values';
import type { Findings, Reading } from '../loop/thread';
import { callIdOf, isAnswer, isCall, type HistoryItem } from '../messages/items';

const ofType = (records: JsonRecord[], type: string) =>
	records.filter((each) => each.type === type);

function partsOf(message: HistoryItem): JsonRecord[] {
	const { content } = message;
	return typeof content === 'string'
		? [{ type: 'output_text', text: content }]
		: recordsIn(content);
}

/** The final answer where the model marks one, else all that it said. */
function textOf(messages: HistoryItem[]): string {
	const final = messages.filter((message) => message.phase === 'final_answer');
	return (final.length > 0 ? final : messages)
		.map((message) =>
			ofType(partsOf(message), 'output_text')
				.map((part) => stringOr(part.text))
				.join(''),
		)
		.filter(Boolean)
		.join('\n\n');
}

function findingsOf(output: HistoryItem[], parts: JsonRecord[]): Findings {
	const sources = ofType(output, 'web_search_call').flatMap((call) =>
		recordsIn(recordOr(call.action).sources),
	);
	const lists = {
		citations: parts.flatMap((part) => recordsIn(part.annotations)),
		sources: uniqBy(sources, (source) => JSON.stringify(source)),
		search_results: ofType(output, 'file_search_call').flatMap((call) => recordsIn(call.results)),
		reasoning_summaries: ofType(output, 'reasoning').flatMap((item) =>
			recordsIn(item.summary).map((part) => stringOr(part.text)),
		),
	};
	return Object.fromEntries(Object.entries(lists).filter(([, list]) => list.length > 0));
}

function callsOf(output: HistoryItem[]) {
	// A hosted shell's call comes with its own answer.
	const answered = new Set(output.filter(isAnswer).map(callIdOf));
	const calls = output.filter(isCall).filter((call) => !answered.has(callIdOf(call)));
	if (new Set(calls.map(callIdOf)).size === calls.length) return calls;
	throw new Problem(
		'The server gave two calls of one turn the same ID, so their results cannot be told apart',
		"Add the option 'Parallel Calls' and turn it off.",
	);
}

export function readResponse(response: JsonRecord): Reading {
	const output = recordsIn(response.output);
	const messages = ofType(output, 'message');
	const parts = messages.flatMap(partsOf);
	const refusals = ofType(parts, 'refusal').map((part) => stringOr(part.refusal));
	const isFiltered = recordOr(response.incomplete_details).reason === 'content_filter';
	return {
		id: stringOr(response.id),
		text: textOf(messages),
		refusal: refusals.length > 0 ? refusals.join('') : undefined,
		cutOff:
			response.status !== 'incomplete'
				? undefined
				: isFiltered
					? 'content_filter'
					: 'max_output_tokens',
		calls: callsOf(output),
		output,
		usage: isRecord(response.usage) ? response.usage : undefined,
		findings: findingsOf(output, parts),
	};
}
