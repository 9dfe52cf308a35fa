// What follows from a reply: calls to run, another try, or the end.
import type { CallItem, HistoryItem } from '../history/items';
import type { JsonRecord } from '../input/values';
import type { ParsedResponse } from '../providers/parsedResponse';
import { endingOutput, errorOutput, limitOutput } from '../tools/calls/toolOutputs';
import { endingText } from '../tools/calls/ending';
import { describeCall } from '../tools/calls/plan';
import { checkOutput, type OutputFormat } from '../tools/structuredOutput';
import { budgetUsedUp, type Limit, type Limits } from './limits';
import type { Answer, ItemState } from './state';
import type { Thread } from './thread';
import { withSkippedCalls, withCorrection, withWarnings } from './threadSteps';

export interface TurnRules {
	limits: Limits;
	/** Generation gives calls out as its result, and runs none. */
	runsCalls: boolean;
	/** The limit that makes this turn the last one. */
	lastTurnBy?: Limit;
	/** The limit for which the model was forbidden its tools. Without any tools, an answer counts as complete. */
	forcedBy?: Limit;
	/** A call to a function that ends the loop, and its checked arguments. */
	ending?: { call: CallItem; json: JsonRecord };
	showsEndingArguments?: boolean;
	format?: OutputFormat;
	shapeRetries: number;
	/** The status of a background response that has not ended. */
	runningAs?: string;
	/** The provider's whole response, where the item is to show it. */
	response?: JsonRecord;
}

const CUT_OFF_WARNINGS = {
	max_output_tokens:
		"The answer was cut off. Raise the option 'Max Output Tokens', which counts reasoning too.",
	incomplete: 'The server ended the answer early.',
	content_filter: "The provider's content filter cut the answer off.",
};
/** The arguments of a call that ends the loop may be a note for the staff. */
const ENDED = 'Done.';
const REFUSED = "The model refused to answer. Its words are in 'refusal'.";
const ASKED_AGAIN = "An answer did not match 'Structured Output', so the model was asked again.";
const CALLS_WAIT =
	"The model made calls that wait for an answer. They are in 'tool_calls'. Use Responses Tool Calling to answer them in a loop.";

const listCallNames = (calls: CallItem[]) =>
	calls.map(({ name, type }) => `'${String(name ?? type)}'`).join(', ');

function retryOrFailFormat(
	thread: Thread,
	text: string,
	error: string,
	rules: TurnRules,
): ItemState {
	const again = withCorrection(thread, error);
	if ((thread.shapeRetries ?? 0) < rules.shapeRetries && !budgetUsedUp(thread, rules.limits))
		return { at: 'asking', thread: withWarnings(again, [ASKED_AGAIN]) };
	const failure = {
		message: `The model's answer does not match 'Structured Output': ${error}`,
		fix: "Use a model and a server that support strict structured output, or simplify the schema. The answer is in the error's details.",
		details: { text },
	};
	return { at: 'failed', failure, retryFrom: { at: 'asking', thread: again } };
}

const notRunOutputs = (calls: CallItem[], why: string) =>
	calls.map((call) => errorOutput(call, `Not run: ${why}.`));

/** A replayed history drops cut-off calls, so only the server's copy needs closing. */
export const outputsForCutOffCalls = (
	{ state }: Thread,
	{ cutOff, calls }: ParsedResponse,
): HistoryItem[] =>
	cutOff && state !== 'replay' ? notRunOutputs(calls, 'the response was cut off') : [];

/** `thread` has the reply in it already. */
export function decide(thread: Thread, parsed: ParsedResponse, rules: TurnRules): ItemState {
	const { text, refusal, cutOff, calls } = parsed;
	const { lastTurnBy, forcedBy, ending, format, runningAs, response, limits } = rules;
	const said = { text, refusal, response, closing: [], fields: {} };
	const finish = (
		part: Pick<Answer, 'stopReason'> & Partial<Answer>,
		warning?: string,
	): ItemState => {
		const answer = { ...said, ...part };
		const isOver = (thread.cost ?? 0) > (limits.costBudget ?? Infinity);
		const warnings = [
			warning,
			refusal === undefined || cutOff ? undefined : REFUSED,
			isOver && answer.stopReason !== 'cost_budget'
				? `The answer cost ${thread.cost} US dollars, which is over the 'Cost Budget' of ${limits.costBudget}.`
				: undefined,
		];
		const ended = withWarnings(withSkippedCalls(thread, answer.closing), warnings);
		return { at: 'finishing', thread: ended, answer };
	};

	if (runningAs) return finish({ stopReason: 'background', fields: { status: runningAs } });
	if (cutOff) {
		const closing = outputsForCutOffCalls(thread, parsed);
		if (format?.isRequired)
			return retryOrFailFormat(withSkippedCalls(thread, closing), text, 'it was cut off', rules);
		return finish({ stopReason: cutOff, closing }, CUT_OFF_WARNINGS[cutOff]);
	}
	if (calls.length === 0) {
		if (refusal !== undefined && format?.isRequired)
			return retryOrFailFormat(thread, refusal, 'it is a refusal', rules);
		if (refusal !== undefined) return finish({ stopReason: 'refusal' });
		const checked = format && checkOutput(text, format);
		if (checked && !checked.ok) return retryOrFailFormat(thread, text, checked.error, rules);
		const isEmpty = !text && !parsed.output.some(({ type }) => type === 'image_generation_call');
		return finish(
			{ stopReason: forcedBy ?? 'completed', fields: { json_output: checked?.value } },
			isEmpty ? 'The model ended its turn without any text.' : undefined,
		);
	}
	if (!rules.runsCalls) {
		const fields = { tool_calls: calls.map(describeCall) };
		return finish({ stopReason: 'tool_calls', fields }, CALLS_WAIT);
	}
	if (ending) {
		const { call, json } = ending;
		const others = calls.filter((each) => each !== call);
		return finish(
			{
				stopReason: 'final_function',
				// A model that ends the loop with a call rarely says anything, and a chat would show nothing.
				text: text || (rules.showsEndingArguments ? endingText(json) : ENDED),
				fields: { json_output: json.args, final_function: json.name },
				closing: notRunOutputs(calls, 'the loop had ended').with(
					calls.indexOf(call),
					endingOutput(call),
				),
			},
			others.length > 0
				? `The model ended the loop in the turn in which it called ${listCallNames(others)}, which did not run.`
				: undefined,
		);
	}
	if (lastTurnBy) {
		return finish(
			{ stopReason: lastTurnBy, closing: calls.map(limitOutput) },
			`The model was told to answer, but called ${listCallNames(calls)}, which did not run.`,
		);
	}
	const answer: Answer = { ...said, stopReason: 'tool_calls', fields: parsed.findings };
	return { at: 'calling', thread, answer, calls: calls.map((call) => ({ call })) };
}
