// Notes each request to a model in its item's log.
import { readPrices } from '../../cost/ownPrices';
import type { Tariff } from '../../cost/price';
import { quoteCutter } from '../../history/quotes';
import { messageOf } from '../../input/problem';
import { readText } from '../../input/values';
import { note, type Entry } from '../../ledger/entry';
import { clock, withTurn } from '../../ledger/log';
import type { Draft } from '../../ledger/thread';
import { ServerError } from '../../providers/errors/ServerError';
import type { Model, Reply } from '../../providers/model';
import { priceReply } from '../cost';
import { planCall, type Toolset } from '../../tools/calls/plan';
import type { ModelRun } from '../ModelRun';

/** By the names of OpenTelemetry's conventions, where 'openai' stands for any server with that API. */
function providerOf({ provider, url = '' }: Tariff): string {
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

export function noteRequest(entry: Entry, { name, tariffs }: Model, instructions: string): void {
	note(entry, (log) => {
		const provider = tariffs[0] && providerOf(tariffs[0]);
		const turn = { startedAt: clock(), model: name, provider, faults: [], calls: [], agents: [] };
		return { ...log, instructions, turns: [...log.turns, turn] };
	});
}

export function noteFault(entry: Entry, error: unknown, draft: Draft): void {
	note(entry, (log) => {
		const kind = error instanceof ServerError ? error.kind : 'other';
		const cut = quoteCutter([log.instructions, draft.history, draft.pending], '');
		const fault = { at: clock(), kind, message: cut(messageOf(error)) };
		return withTurn(log, ({ faults }) => ({ faults: [...faults, fault] }));
	});
}

/** A log has costs without the option for them, so no fault in the prices may reach the item. */
async function quietCost(run: ModelRun, { position }: Entry, reply: Reply, draft: Draft) {
	const prices = readPrices(run.options(position).prices);
	return (await priceReply(reply, { prices }, { ...draft })) ?? undefined;
}

export async function noteReply(
	run: ModelRun,
	entry: Entry,
	reply: Reply,
	draft: Draft,
	toolset: Toolset,
) {
	const cost = await quietCost(run, entry, reply, draft).catch(() => undefined);
	const { model, answeredAs } = reply.tariff;
	const provider = providerOf(reply.tariff);
	const invented = reply.reading.calls
		.filter(
			(call) =>
				!toolset.functions.has(readText(call.name)) && planCall(call, toolset).kind === 'refused',
		)
		.map(({ name }) => readText(name));
	note(entry, (log) => withTurn(log, () => ({ model, answeredAs, provider, cost, invented })));
}
