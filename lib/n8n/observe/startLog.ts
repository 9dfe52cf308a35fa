import { randomBytes } from 'node:crypto';

import type { ItemRun } from '../../agent/itemRun';
import type { Listener } from '../../agent/listener';
import { threadOf } from '../../agent/state';
import { workflowOf } from '../../engine/internals';
import { readId, stringOr } from '../../input/values';
import { clock, logOf, setLog, updateLog, type Log, type ParentCall } from '../../observe/log';
import { servedSpanOf } from '../../observe/tracing/ids';
import { readRunReport } from '../config/readSettings';
import type { NodeRun } from '../host/NodeRun';
import { subNodeNames } from '../host/subNodes';
import { findServedCall, registerParentExecution, type ServedCall } from './nesting';
import { publishIfCutShort } from './publish';

function toParentCall({ itemRun, callId }: ServedCall, parent: Log): ParentCall {
	const turn = parent.turns.length - 1;
	return {
		execution: parent.execution,
		node: parent.agent,
		item: itemRun.index,
		turn,
		callId,
		spanId: servedSpanOf(parent, turn, callId),
		exports: parent.wants.traces || parent.caller?.exports === true,
	};
}

/** Starts a new item's log, if its node or the agent that it serves wants one. */
function startLog({ context, parameters, options }: NodeRun, itemRun: ItemRun): void {
	const wants = {
		report: readRunReport(options(itemRun.position)),
		traces: parameters.raw('options.exportTraces') === true,
	};
	const served = findServedCall(context, itemRun.position);
	const parent = served && logOf(served.itemRun);
	if (!wants.report && !wants.traces && !parent) return;
	setLog(itemRun, {
		id: randomBytes(8).toString('hex'),
		traceId: parent?.traceId ?? randomBytes(16).toString('hex'),
		agent: parameters.node.name,
		execution: context.getExecutionId(),
		session: parent?.session,
		caller: parent && toParentCall(served, parent),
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

function readSession(nodeRun: NodeRun, itemRun: ItemRun): string | undefined {
	const { memory, conversationId } = threadOf(itemRun.progress) ?? {};
	const key = memory && memoryKey(nodeRun, itemRun.position);
	return key || readId(itemRun.input.json.sessionId) || (memory?.session ?? conversationId);
}

/** Hooks items with a log into the execution. Each run must do so, since a pause forgets the hooks. */
export function attachLogs(nodeRun: NodeRun, itemRuns: readonly ItemRun[]): void {
	for (const itemRun of itemRuns.filter(logOf)) {
		registerParentExecution(nodeRun.context);
		publishIfCutShort(nodeRun, itemRun);
	}
}

export const startLogListener = (nodeRun: NodeRun): Listener => ({
	itemStarted({ itemRun }) {
		if (logOf(itemRun)) return;
		startLog(nodeRun, itemRun);
		attachLogs(nodeRun, [itemRun]);
	},
	threadOpened({ itemRun }) {
		updateLog(itemRun, (log) => ({
			...log,
			session: log.session ?? readSession(nodeRun, itemRun),
		}));
	},
});
