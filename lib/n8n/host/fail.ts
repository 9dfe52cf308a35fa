import { quoteCutter } from '../../history/quotes';
import { applyEvent, type ItemRun } from '../../agent/itemRun';
import { threadOf } from '../../agent/state';
import type { RequestState } from '../../providers/requestState';
import { toFailure } from '../errors';
import { ServerError } from '../../providers/errors/ServerError';
import type { NodeRun } from './NodeRun';

/** Fails an entry. `draft` is what its request left behind, if it got that far. */
export function fail(
	nodeRun: NodeRun,
	itemRun: ItemRun,
	error: unknown,
	requestState?: RequestState,
): undefined {
	const { context, defaults, parameters } = nodeRun;
	const instructions = threadOf(itemRun.progress)?.instructions ?? parameters.raw('instructions');
	const failure = toFailure(error);
	// As an item or in a stream, the error may reach a visitor.
	const isHidden =
		!defaults.includeMessages && (context.continueOnFail() || context.isStreaming?.());
	if (isHidden && error instanceof ServerError)
		failure.message = quoteCutter([instructions, requestState?.history, requestState?.pending])(
			failure.message,
		);
	applyEvent(itemRun, { kind: 'failed', failure, requestState });
}
