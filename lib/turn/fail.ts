import { quoteCutter } from '../history/quotes';
import { apply, type Entry } from '../ledger/entry';
import { threadOf } from '../ledger/progress';
import type { Draft } from '../ledger/thread';
import { failureOf } from '../n8n/errors';
import { ServerError } from '../providers/errors/ServerError';
import type { ModelRun } from './ModelRun';

/** Fails an entry. `draft` is what its request left behind, if it got that far. */
export function fail(run: ModelRun, entry: Entry, error: unknown, draft?: Draft): undefined {
	const { context, defaults, parameters } = run;
	const instructions = threadOf(entry.progress)?.instructions ?? parameters.raw('instructions');
	const failure = failureOf(error);
	// As an item or in a stream, the error may reach a visitor.
	const isHidden =
		!defaults.includeMessages && (context.continueOnFail() || context.isStreaming?.());
	if (isHidden && error instanceof ServerError)
		failure.message = quoteCutter([instructions, draft?.history, draft?.pending])(failure.message);
	apply(entry, { kind: 'failed', failure, draft });
}
