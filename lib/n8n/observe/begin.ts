import { randomBytes } from 'node:crypto';

import { workflowOf } from '../../engine/internals';
import { readBoolean, readId, stringOr } from '../../input/values';
import { beginLog, note, type ItemRun } from '../../agent/itemRun';
import { clock } from '../../observe/log';
import { threadOf } from '../../agent/state';
import { servedSpanOf } from '../../observe/tracing/ids';
import type { NodeRun } from '../host/NodeRun';
import { subNodeNames } from '../host/subNodes';
import { findServedCall, registerParentExecution } from './nesting';
import { publishIfCutShort } from './publish';

/** Starts a new entry's log, if its node or the agent that it serves wants one. */
export function beginWatching({ context, parameters, options }: NodeRun, itemRun: ItemRun): void {
	if (itemRun.log) return;
	const wants = {
		report: readBoolean(options(itemRun.position).runReport, 'Run Report') ?? false,
		traces: parameters.raw('options.exportTraces') === true,
	};
	const served = findServedCall(context, itemRun.position);
	const above = served?.entry.log;
	if (!wants.report && !wants.traces && !above) return;
	const turn = (above?.turns.length ?? 0) - 1;
	beginLog(itemRun, {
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
function memoryKey({ context }: NodeRun, position: number): string {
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

export function noteSession(nodeRun: NodeRun, itemRun: ItemRun): void {
	note(itemRun, (log) => {
		const { memory, conversationId } = threadOf(itemRun.progress) ?? {};
		const own =
			(memory && memoryKey(nodeRun, itemRun.position)) ||
			readId(itemRun.input.json.sessionId) ||
			(memory?.session ?? conversationId);
		return { ...log, session: log.session ?? own };
	});
}

/** What a run with logs needs each time, since a pause forgets it. */
export function keepWatching(nodeRun: NodeRun, itemRuns: readonly ItemRun[]): void {
	for (const itemRun of itemRuns.filter(({ log }) => log)) {
		registerParentExecution(nodeRun.context);
		publishIfCutShort(nodeRun, itemRun);
	}
}
