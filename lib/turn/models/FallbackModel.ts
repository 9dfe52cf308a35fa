import type { Tariff } from '../../cost/price';
import { Problem } from '../../input/problem';
import type { Model, ModelRequest, TurnResult } from '../../providers/model';
import { warn, type Transcript } from '../../ledger/thread';
import { detachFromServer } from '../../history/detach';
import type { HistoryItem } from '../../history/items';
import { quoteCutter } from '../../history/quotes';
import { isOfKind } from '../../providers/errors/ServerError';
import type { FaultKind } from '../../providers/errors/kinds';
import type { Defaults } from '../../input/versionDefaults';

/** Faults of the model or its server. Any other lies in the request or the credential. */
const NOT_OUR_FAULT: FaultKind[] = [
	'rate_limit',
	'server',
	'busy',
	'timeout',
	'connection_lost',
	'unreachable',
	'model_slip',
	'model_missing',
	'model_ended',
];

/** These would meet a second model of the same account too. */
const OF_THE_ACCOUNT: FaultKind[] = ['out_of_credit', 'unknown_host'];

/** A model, and a second one that takes a thread over for good once the first has failed it. */
export class FallbackModel implements Model {
	readonly name: string;
	readonly tariffs: Tariff[];

	constructor(
		private readonly first: Model,
		private readonly second: Model,
		private readonly rules: { sharesAccount: boolean } & Pick<
			Defaults,
			'alwaysFallBack' | 'includeMessages'
		>,
	) {
		this.name = first.name;
		this.tariffs = [...first.tariffs, ...second.tariffs];
	}

	async respond(transcript: Transcript, request: ModelRequest): Promise<TurnResult> {
		const { first, second } = this;
		if (transcript.hasFallenBack) return await second.respond(transcript, request);
		const failed = await first.respond(transcript, request);
		if (failed.reply || !this.takesOverAfter(failed.error)) return failed;

		const { history, pending, state } = failed.transcript;
		const handed = { history: detachFromServer(history), pending: detachFromServer(pending) };
		const result = await second.respond(
			{ ...failed.transcript, ...handed },
			{ ...request, isRepeat: true },
		);
		// A warning stands on the answer's item, which may be a chat's reply.
		const cut = this.rules.includeMessages
			? String
			: quoteCutter([request.instructions, history, pending]);
		const cause = `'${first.name}' failed (${cut(failed.error.message)})`;
		if (result.reply) {
			const isShorter =
				handed.history.length + handed.pending.length < history.length + pending.length;
			const loss = isShorter ? ' Reasoning that only the first model can read was left out.' : '';
			warn(
				result.transcript,
				`The fallback model '${second.name}' took over, because ${cause}.${loss}`,
			);
			return { ...result, transcript: { ...result.transcript, hasFallenBack: true } };
		}
		if (!(result.error instanceof Problem)) return { ...failed, error: result.error };
		const error = new Problem(
			`The fallback model '${second.name}' failed too: ${cut(result.error.message)}`,
			`${result.error.fix} Before that, ${cause}.`,
			result.error.details,
		);
		// A retry starts with the first model again, which needs its history whole.
		return { transcript: state === 'replay' ? failed.transcript : result.transcript, error };
	}

	private takesOverAfter(error: unknown): error is Problem {
		const { alwaysFallBack, sharesAccount } = this.rules;
		if (alwaysFallBack) return error instanceof Problem;
		return isOfKind(error, ...NOT_OUR_FAULT, ...(sharesAccount ? [] : OF_THE_ACCOUNT));
	}

	close(transcript: Transcript, answers: HistoryItem[]): Promise<string[]> {
		return this.first.close(transcript, answers);
	}
}
