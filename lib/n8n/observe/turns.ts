// Notes each request to a model in its item's log.
import { readPrices } from '../../cost/ownPrices';
import type { PricingContext } from '../../cost/price';
import { quoteCutter } from '../../history/quotes';
import { messageOf } from '../../input/problem';
import { readText } from '../../input/values';
import { note, type ItemRun } from '../../agent/itemRun';
import { clock, withTurn } from '../../observe/log';
import type { RequestState } from '../../providers/requestState';
import { ServerError } from '../../providers/errors/ServerError';
import type { Model, Reply } from '../../providers/model';
import { priceReply } from '../../agent/meter';
import { planCall, type Toolset } from '../../tools/calls/plan';
import type { NodeRun } from '../host/NodeRun';

/** By the names of OpenTelemetry's conventions, where 'openai' stands for any server with that API. */
function providerOf({ provider, url = '' }: PricingContext): string {
	if (/\.azure\.\w+$/.test(URL.parse(url)?.hostname ?? '')) return 'azure.ai.openai';
	const renamed = {
		azure: 'azure.ai.openai',
		google: 'gcp.gemini',
		aws: 'aws.bedrock',
		mistral: 'mistral_ai',
		'x-ai': 'x_ai',
	};
	return new Map(Object.entries(renamed)).get(provider ?? '') ?? provider ?? 'openai';
}

export function noteRequest(
	itemRun: ItemRun,
	{ name, pricings: tariffs }: Model,
	instructions: string,
): void {
	note(itemRun, (log) => {
		const provider = tariffs[0] && providerOf(tariffs[0]);
		const turn = { startedAt: clock(), model: name, provider, faults: [], calls: [], agents: [] };
		return { ...log, instructions, turns: [...log.turns, turn] };
	});
}

export function noteFault(itemRun: ItemRun, error: unknown, requestState: RequestState): void {
	note(itemRun, (log) => {
		const kind = error instanceof ServerError ? error.kind : 'other';
		const cut = quoteCutter([log.instructions, requestState.history, requestState.pending], '');
		const fault = { at: clock(), kind, message: cut(messageOf(error)) };
		return withTurn(log, ({ faults }) => ({ faults: [...faults, fault] }));
	});
}

/** A log has costs without the option for them, so no fault in the prices may reach the item. */
async function quietCost(
	nodeRun: NodeRun,
	{ position }: ItemRun,
	reply: Reply,
	requestState: RequestState,
) {
	const prices = readPrices(nodeRun.options(position).prices);
	return (await priceReply(reply, { prices }, { ...requestState })) ?? undefined;
}

export async function noteReply(
	nodeRun: NodeRun,
	itemRun: ItemRun,
	reply: Reply,
	requestState: RequestState,
	toolset: Toolset,
) {
	const cost = await quietCost(nodeRun, itemRun, reply, requestState).catch(() => undefined);
	const { model, answeredAs } = reply.pricing;
	const provider = providerOf(reply.pricing);
	const invented = reply.parsed.calls
		.filter(
			(call) =>
				!toolset.functions.has(readText(call.name)) && planCall(call, toolset).kind === 'refused',
		)
		.map(({ name }) => readText(name));
	note(itemRun, (log) => withTurn(log, () => ({ model, answeredAs, provider, cost, invented })));
}
