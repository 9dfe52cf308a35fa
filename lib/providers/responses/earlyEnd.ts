import { readArguments } from '../../input/exactJson';
import { tryParseJson } from '../../input/json';
import { readText, recordOr, type JsonRecord } from '../../input/values';
import type { ParsedResponse } from '../parsedResponse';
import type { HistoryItem } from '../../history/items';

const ADVICE_BY_REASON: Record<string, string> = {
	max_messages: 'It reached its limit on messages in one response. Ask for less at a time.',
	steered: 'Another client sent it new input.',
	reasoning_deadline_exceeded: "The model ran out of time to reason. Lower 'Reasoning Effort'.",
};

const looksFinished = (text: string) =>
	/[.!?。！？]["'”’)*]*\s*$/.test(text) || typeof tryParseJson(text) === 'object';

/** Whether a response ended early, whatever its status claims. `limit` is the request's token limit. */
export function detectCutOff(
	response: JsonRecord,
	output: HistoryItem[],
	text: string,
	limit: { tokens: unknown; used: unknown },
): { cutOff?: ParsedResponse['cutOff']; warning?: string } {
	const reason = readText(recordOr(response.incomplete_details).reason);
	const last = output.at(-1);
	const isLastCut =
		(last?.type === 'message' || last?.type === 'function_call') && last.status === 'incomplete';
	if (response.status === 'incomplete' || reason || isLastCut) {
		if (/^(|length|max_(output_)?tokens)$/.test(reason)) return { cutOff: 'max_output_tokens' };
		if (reason === 'content_filter') return { cutOff: reason };
		const why = Object.hasOwn(ADVICE_BY_REASON, reason)
			? ADVICE_BY_REASON[reason]
			: 'Run the item again.';
		return { cutOff: 'incomplete', warning: `The server gave the reason '${reason}'. ${why}` };
	}

	// Ollama says `completed` at the limit. A count above it shows that the limit leaves reasoning out.
	if (typeof limit.tokens !== 'number' || limit.used !== limit.tokens) return {};
	if (last?.type === 'function_call')
		return readArguments(last.arguments) ? {} : { cutOff: 'max_output_tokens' };
	if (!looksFinished(text)) return { cutOff: 'max_output_tokens' };
	return { warning: "The answer used all of 'Max Output Tokens', so its end may be missing." };
}

const CALL_AS_TEXT =
	/^\s*(<tool_call>|<function[=_]|\[TOOL_CALLS\]|<\|tool_calls?_|<\|python_tag\|>)|\n<tool_call>\s*(\{|<function=)[^`]*<\/tool_call>\s*$/;

/** What went wrong inside a response that the server calls a success. */
export function findOutputWarnings(
	output: HistoryItem[],
	text: string,
	hasTools: boolean,
): string[] {
	const isFailedImage = (item: HistoryItem) =>
		item.type === 'image_generation_call' && !item.result && !item.n8n_file;
	const warnings = output.filter(isFailedImage).map(({ error }) => {
		const cause = readText(recordOr(error).message ?? error);
		return `Image generation failed${cause && ` (${cause})`}, so an image is missing. Try again, or reword the request.`;
	});
	if (hasTools && CALL_AS_TEXT.test(text) && !output.some(({ type }) => type === 'function_call')) {
		warnings.push(
			"The model wrote a call as text, so no tool ran. Turn on the server's tool call parser for this model, or pick another 'Model'.",
		);
	}
	return warnings;
}
