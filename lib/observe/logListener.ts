// Writes the log of each item that has one.
import type { ItemEnded, Listener, ReplyReceived } from '../agent/listener';
import { priceReply } from '../agent/meter';
import { answerText } from '../agent/state';
import type { PricingContext } from '../cost/price';
import { callIdOf, firstTextOf, type HistoryItem } from '../history/items';
import { createQuoteCutter } from '../history/quotes';
import { messageOf } from '../input/problem';
import { readText } from '../input/values';
import { ServerError } from '../providers/errors/ServerError';
import { planCall } from '../tools/calls/plan';
import { describeCalls, resultsByCallId } from './calls';
import { clock, logOf, updateLog, withCall, withTurn, type Log } from './log';

/** The price library's names, where OpenTelemetry's conventions have others. */
const OTEL_PROVIDERS = new Map([
	['azure', 'azure.ai.openai'],
	['google', 'gcp.gemini'],
	['aws', 'aws.bedrock'],
	['mistral', 'mistral_ai'],
	['x-ai', 'x_ai'],
]);

/** 'openai' stands for any server with that API. */
function providerOf({ provider = 'openai', url = '' }: PricingContext): string {
	if (/\.azure\.\w+$/.test(URL.parse(url)?.hostname ?? '')) return 'azure.ai.openai';
	return OTEL_PROVIDERS.get(provider) ?? provider;
}

/** A log has costs without the option for them, so no fault in the prices may reach the item. */
async function costForLog({ cost, reply, config }: ReplyReceived): Promise<number | undefined> {
	if (cost !== undefined || !config.prices) return cost ?? undefined;
	const price = await priceReply(reply, config.prices).catch(() => undefined);
	return price?.dollars ?? undefined;
}

const inventedNames = ({ reply, toolset }: ReplyReceived) =>
	reply.parsed.calls
		.filter((call) => !toolset.functions.has(readText(call.name)))
		.filter((call) => planCall(call, toolset).kind === 'refused')
		.map(({ name }) => readText(name));

function withResults(log: Log, toolOutputs: readonly HistoryItem[]): Log {
	const results = resultsByCallId(toolOutputs);
	return withTurn(log, ({ calls }) => ({
		calls: calls.map((call) =>
			results.has(call.id) ? { ...call, result: results.get(call.id) } : call,
		),
	}));
}

/** A server's errors can quote the request, and a report is passed on, so such quotes are cut. */
function toEnding(log: Log, { thread, outcome }: ItemEnded): Log['ending'] {
	const cut = createQuoteCutter([log.instructions, thread?.history, thread?.pending], '');
	const at = clock();
	const warnings = (thread?.warnings ?? []).map((warning) => cut(warning));
	if ('failure' in outcome)
		return { at, error: cut(outcome.failure.message), fix: cut(outcome.failure.fix), warnings };
	const { answer } = outcome;
	return { at, answer: answerText(answer), stopReason: answer.stopReason, warnings };
}

export const logListener: Listener = {
	messageRead({ itemRun, items }) {
		// A list of messages also holds instructions and what was said earlier.
		const isQuestion = (item: HistoryItem) => item.role === 'user' && firstTextOf(item);
		updateLog(itemRun, (log) => ({ ...log, message: firstTextOf(items.findLast(isQuestion)) }));
	},

	requestStarted({ itemRun, model: { name, pricings }, instructions }) {
		updateLog(itemRun, (log) => {
			const provider = pricings[0] && providerOf(pricings[0]);
			const turn = { startedAt: clock(), model: name, provider, faults: [], calls: [], agents: [] };
			return { ...log, instructions, turns: [...log.turns, turn] };
		});
	},

	attemptFailed({ itemRun, error, requestState: { history, pending } }) {
		updateLog(itemRun, (log) => {
			const kind = error instanceof ServerError ? error.kind : 'other';
			const cut = createQuoteCutter([log.instructions, history, pending], '');
			const fault = { at: clock(), kind, message: cut(messageOf(error)) };
			return withTurn(log, ({ faults }) => ({ faults: [...faults, fault] }));
		});
	},

	async replyReceived(event) {
		if (!logOf(event.itemRun)) return;
		const { parsed, pricing } = event.reply;
		const turn = {
			endedAt: clock(),
			model: pricing.model,
			answeredAs: pricing.answeredAs,
			provider: providerOf(pricing),
			responseId: parsed.id,
			text: parsed.text || parsed.refusal,
			usage: parsed.usage ?? {},
			cost: await costForLog(event),
			invented: inventedNames(event),
			calls: describeCalls(parsed).map(({ call_id, name, args, result }) => ({
				id: readText(call_id),
				name: readText(name),
				args,
				result,
			})),
		};
		updateLog(event.itemRun, (log) => withTurn(log, () => turn));
	},

	callStarted({ itemRun, call }) {
		// A call that was approved starts a second time, and keeps its first start.
		updateLog(itemRun, (log) =>
			withCall(log, callIdOf(call), ({ startedAt = clock() }) => ({ startedAt })),
		);
	},

	callEnded({ itemRun, call, toolOutput }) {
		updateLog(itemRun, (log) => {
			const now = clock();
			const timed = withCall(log, callIdOf(call), ({ startedAt = now, endedAt = now }) => ({
				startedAt,
				endedAt,
			}));
			return toolOutput ? withResults(timed, [toolOutput]) : timed;
		});
	},

	turnEnded({ itemRun, toolOutputs }) {
		updateLog(itemRun, (log) => withResults(log, toolOutputs));
	},

	itemEnded(event) {
		updateLog(event.itemRun, (log) => ({ ...log, ending: log.ending ?? toEnding(log, event) }));
	},

	itemRetried({ itemRun }) {
		const reopened = { retriedAt: clock(), ending: undefined, isPublished: false };
		updateLog(itemRun, (log) => ({ ...log, ...reopened }));
	},
};
