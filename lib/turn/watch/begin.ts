import { randomBytes } from 'node:crypto';

import { workflowOf } from '../../engine/internals';
import { readBoolean, readId, stringOr } from '../../input/values';
import { beginLog, note, type Entry } from '../../ledger/entry';
import { clock } from '../../ledger/log';
import { threadOf } from '../../ledger/progress';
import { servedSpanOf } from '../../tracing/ids';
import type { ModelRun } from '../ModelRun';
import { subNodeNames } from '../subNodes';
import { callerOf, welcomeSubWorkflows } from './nesting';
import { publishIfCutShort } from './publish';

/** Starts a new entry's log, if its node or the agent that it serves wants one. */
export function beginWatching({ context, parameters, options }: ModelRun, entry: Entry): void {
	if (entry.log) return;
	const wants = {
		report: readBoolean(options(entry.position).runReport, 'Run Report') ?? false,
		traces: parameters.raw('options.exportTraces') === true,
	};
	const served = callerOf(context, entry.position);
	const above = served?.entry.log;
	if (!wants.report && !wants.traces && !above) return;
	const turn = (above?.turns.length ?? 0) - 1;
	beginLog(entry, {
		id: randomBytes(8).toString('hex'),
		traceId: above?.traceId ?? randomBytes(16).toString('hex'),
		agent: parameters.node.name,
		execution: context.getExecutionId(),
		session: above?.session,
		caller: above && {
			execution: above.execution,
			node: above.agent,
			item: served.entry.index,
			turn,
			callId: served.callId,
			spanId: servedSpanOf(above, turn, served.callId),
			exports: above.wants.traces || above.caller?.exports === true,
		},
		wants,
		startedAt: clock(),
		turns: [],
	});
}

/** Simple Memory does not say which session it supplied, so its key is read here. */
function memoryKey({ context }: ModelRun, position: number): string {
	const [name = ''] = subNodeNames(context, 'ai_memory');
	const { sessionIdType, sessionKey } = workflowOf(context)?.getNode(name)?.parameters ?? {};
	const key = sessionIdType === 'customKey' ? stringOr(sessionKey) : '';
	try {
		return readId(key.startsWith('=') ? context.evaluateExpression(key.slice(1), position) : key);
	} catch {
		// It may need what only the sub-node has, and a log must not cost the answer.
		return '';
	}
}

export function noteSession(run: ModelRun, entry: Entry): void {
	note(entry, (log) => {
		const { memory, conversationId } = threadOf(entry.progress) ?? {};
		const own =
			(memory && memoryKey(run, entry.position)) ||
			readId(entry.input.json.sessionId) ||
			(memory?.session ?? conversationId);
		return { ...log, session: log.session ?? own };
	});
}

/** What a run with logs needs each time, since a pause forgets it. */
export function keepWatching(run: ModelRun, entries: readonly Entry[]): void {
	for (const entry of entries.filter(({ log }) => log)) {
		welcomeSubWorkflows(run.context);
		publishIfCutShort(run, entry);
	}
}
