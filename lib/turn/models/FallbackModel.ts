import type { Tariff } from '../../cost/price';
import { Problem } from '../../input/problem';
import type { Model, ModelRequest, Reply } from '../../providers/model';
import { warn, type Draft } from '../../ledger/thread';
import { detachFromServer } from '../../history/detach';
import { quoteCutter } from '../../history/quotes';
import { isOfKind } from '../../providers/errors/ServerError';
import type { ErrorKind } from '../../providers/errors/kinds';
import type { Defaults } from '../../input/versionDefaults';

/** Faults of the model or its server. Any other lies in the request or the credential. */
const NOT_OUR_FAULT: ErrorKind[] = [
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
const OF_THE_ACCOUNT: ErrorKind[] = ['out_of_credit', 'unknown_host'];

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

	async respond(draft: Draft, request: ModelRequest): Promise<Reply> {
		if (draft.hasFallenBack) return await this.second.respond(draft, request);
		return await this.first.respond(draft, request).catch((error: unknown) => {
			if (!this.takesOverAfter(error)) throw error;
			return this.takeOver(draft, request, error);
		});
	}

	private async takeOver(draft: Draft, request: ModelRequest, failed: Problem): Promise<Reply> {
		const { first, second } = this;
		const before = { ...draft };
		const { history, pending } = before;
		const handed = { history: detachFromServer(history), pending: detachFromServer(pending) };
		// A warning stands on the answer's item, which may be a chat's reply.
		const cut = this.rules.includeMessages
			? String
			: quoteCutter([request.instructions, history, pending]);
		const cause = `'${first.name}' failed (${cut(failed.message)})`;

		Object.assign(draft, handed);
		const reply = await second.respond(draft, request).catch((error: unknown) => {
			// A retry starts with the first model again, which needs its history whole.
			if (draft.state === 'replay') Object.assign(draft, before);
			if (!(error instanceof Problem)) throw error;
			throw new Problem(
				`The fallback model '${second.name}' failed too: ${cut(error.message)}`,
				`${error.fix} Before that, ${cause}.`,
				error.details,
			);
		});
		const isShorter =
			handed.history.length + handed.pending.length < history.length + pending.length;
		const loss = isShorter ? ' Reasoning that only the first model can read was left out.' : '';
		warn(draft, `The fallback model '${second.name}' took over, because ${cause}.${loss}`);
		draft.hasFallenBack = true;
		return reply;
	}

	private takesOverAfter(error: unknown): error is Problem {
		const { alwaysFallBack, sharesAccount } = this.rules;
		if (alwaysFallBack) return error instanceof Problem;
		return isOfKind(error, ...NOT_OUR_FAULT, ...(sharesAccount ? [] : OF_THE_ACCOUNT));
	}
}
