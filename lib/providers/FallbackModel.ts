import type { PricingContext } from '../cost/price';
import { Problem } from '../input/problem';
import type { Model, ModelRequest, Reply } from './model';
import { addWarning, type RequestState } from './requestState';
import { detachFromServer } from '../history/detach';
import { createQuoteCutter } from '../history/quotes';
import { isOfKind } from './errors/ServerError';
import type { ErrorKind } from './errors/kinds';
import type { Defaults } from '../input/versionDefaults';

/** Errors of the model or its server. Any other is caused by the request or the credential. */
const SERVER_SIDE_ERRORS: ErrorKind[] = [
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

/** A second model on the same account would fail with these too. */
const ACCOUNT_ERRORS: ErrorKind[] = ['out_of_credit', 'unknown_host'];

/** A model, and a fallback that serves the rest of a thread once the first model has failed. */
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
			if (!this.shouldFallBack(error)) throw error;
			return this.fallBack(requestState, request, error);
		});
	}

	private async fallBack(
		requestState: RequestState,
		request: ModelRequest,
		firstError: Problem,
	): Promise<Reply> {
		const { first, second } = this;
		const before = { ...requestState };
		const { history, pending } = before;
		const detached = { history: detachFromServer(history), pending: detachFromServer(pending) };
		// The warning goes on the output item, which a chat may show, so it must not quote the request.
		const cutQuotes = this.rules.includeMessages
			? String
			: createQuoteCutter([request.instructions, history, pending]);
		const cause = `'${first.name}' failed (${cutQuotes(firstError.message)})`;

		Object.assign(requestState, detached);
		const reply = await second.respond(requestState, request).catch((error: unknown) => {
			// A retry starts with the first model again, which needs its history whole.
			if (requestState.state === 'replay') Object.assign(requestState, before);
			if (!(error instanceof Problem)) throw error;
			// No `cause`: the original error may quote the request.
			throw new Problem(
				`The fallback model '${second.name}' failed too: ${cutQuotes(error.message)}`,
				`${error.fix} Before that, ${cause}.`,
				error.details,
			);
		});
		const isShorter =
			detached.history.length + detached.pending.length < history.length + pending.length;
		const loss = isShorter ? ' Reasoning that only the first model can read was left out.' : '';
		addWarning(
			requestState,
			`The fallback model '${second.name}' took over, because ${cause}.${loss}`,
		);
		requestState.hasFallenBack = true;
		return reply;
	}

	private shouldFallBack(error: unknown): error is Problem {
		const { alwaysFallBack, sharesAccount } = this.rules;
		if (alwaysFallBack) return error instanceof Problem;
		return isOfKind(error, ...SERVER_SIDE_ERRORS, ...(sharesAccount ? [] : ACCOUNT_ERRORS));
	}
}
