// Notes each request to a model in its item's log.
import { readPrices } from '../../cost/ownPrices';
import type { Tariff } from '../../cost/price';
import { note, type Entry } from '../../ledger/entry';
import { clock, withTurn } from '../../ledger/log';
import type { Draft } from '../../ledger/thread';
import { ServerError } from '../../providers/errors/ServerError';
import type { Model, Reply } from '../../providers/model';
import { priceReply } from '../cost';
import { shownFailure } from '../fail';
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

export function noteFault(run: ModelRun, entry: Entry, error: unknown, draft: Draft): void {
	note(entry, (log) => {
		const kind = error instanceof ServerError ? error.kind : 'other';
		const fault = { at: clock(), kind, message: shownFailure(run, entry, error, draft).message };
		return withTurn(log, ({ faults }) => ({ faults: [...faults, fault] }));
	});
}

/** A log has costs without the option for them, but the item then gets no warnings about prices. */
export async function noteReply(run: ModelRun, entry: Entry, reply: Reply, draft: Draft) {
	const prices = readPrices(run.options(entry.position).prices);
	const cost = (await priceReply(reply, { prices }, { ...draft })) ?? undefined;
	const { model, answeredAs } = reply.tariff;
	const provider = providerOf(reply.tariff);
	note(entry, (log) => withTurn(log, () => ({ model, answeredAs, provider, cost })));
}
