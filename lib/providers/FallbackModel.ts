import type { PricingContext } from '../cost/price';
import { Problem } from '../input/problem';
import type { Model, ModelRequest, Reply } from './model';
import { addWarning, type RequestState } from './requestState';
import { detachFromServer } from '../history/detach';
import { quoteCutter } from '../history/quotes';
import { isOfKind } from './errors/ServerError';
import type { ErrorKind } from './errors/kinds';
import type { Defaults } from '../input/versionDefaults';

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
	readonly pricings: PricingContext[];

	constructor(
		private readonly first: Model,
		private readonly second: Model,
		private readonly rules: { sharesAccount: boolean } & Pick<
			Defaults,
			'alwaysFallBack' | 'includeMessages'
		>,
	) {
		this.name = first.name;
		this.pricings = [...first.pricings, ...second.pricings];
	}

	async respond(requestState: RequestState, request: ModelRequest): Promise<Reply> {
		if (requestState.hasFallenBack) return await this.second.respond(requestState, request);
		return await this.first.respond(requestState, request).catch((error: unknown) => {
			if (!this.takesOverAfter(error)) throw error;
			return this.takeOver(requestState, request, error);
		});
	}

	private async takeOver(
		requestState: RequestState,
		request: ModelRequest,
		failed: Problem,
	): Promise<Reply> {
		const { first, second } = this;
		const before = { ...requestState };
		const { history, pending } = before;
		const handed = { history: detachFromServer(history), pending: detachFromServer(pending) };
		// A warning stands on the answer's item, which may be a chat's reply.
		const cut = this.rules.includeMessages
			? String
			: quoteCutter([request.instructions, history, pending]);
		const cause = `'${first.name}' failed (${cut(failed.message)})`;

		Object.assign(requestState, handed);
		const reply = await second.respond(requestState, request).catch((error: unknown) => {
			// A retry starts with the first model again, which needs its history whole.
			if (requestState.state === 'replay') Object.assign(requestState, before);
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
		addWarning(
			requestState,
			`The fallback model '${second.name}' took over, because ${cause}.${loss}`,
		);
		requestState.hasFallenBack = true;
		return reply;
	}

	private takesOverAfter(error: unknown): error is Problem {
		const { alwaysFallBack, sharesAccount } = this.rules;
		if (alwaysFallBack) return error instanceof Problem;
		return isOfKind(error, ...NOT_OUR_FAULT, ...(sharesAccount ? [] : OF_THE_ACCOUNT));
	}
}
