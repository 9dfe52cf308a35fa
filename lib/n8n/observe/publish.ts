// Gives an ended item's log to those who want it: its caller, a trace back end and the report.
import type { IExecuteFunctions } from 'n8n-workflow';

import { applyEvent, type ItemRun } from '../../agent/itemRun';
import { afterExecution, perExecution } from '../../engine/execution';
import { messageOf } from '../../input/problem';
import { clock, logOf, setLog, type Log } from '../../observe/log';
import { showHint } from '../hints';
import type { NodeRun } from '../host/NodeRun';
import { REPORT_FILE, REPORT_MARK } from '../itemFiles';
import { isToolVariant } from '../toolVariant';
import { attachToParentLog } from './nesting';

async function exportLogs(context: IExecuteFunctions, logs: Log[]): Promise<string[]> {
	if (logs.length === 0) return [];
	const { exportTraces } = await import('./exportTraces');
	return await exportTraces(context, logs);
}

/** Hands a log to its caller. Gives true where this node must still export its spans. */
function handOver(context: IExecuteFunctions, log: Log): boolean {
	const isExportedByCaller = attachToParentLog(context, log) && log.caller?.exports;
	return log.wants.traces && !isExportedByCaller;
}

async function writeReport(context: IExecuteFunctions, log: Log, warnings: string[]) {
	const { reportPage } = await import('../../observe/report/page');
	const page = reportPage(log, {
		workflow: context.getWorkflow().name,
		warnings,
		timeZone: context.getTimezone(),
	});
	const file = await context.helpers.prepareBinaryData(Buffer.from(page), REPORT_FILE, 'text/html');
	return { ...file, ...REPORT_MARK };
}

/** Whatever goes wrong here is a warning, since the answer must not be lost over it. */
async function addReport(nodeRun: NodeRun, itemRun: ItemRun, log: Log, exportWarnings: string[]) {
	const { context, parameters } = nodeRun;
	const warnings = [...exportWarnings];
	let report: object | undefined;
	try {
		// An agent would read its tool's report as part of the result.
		if (log.wants.report && !isToolVariant(parameters.node))
			report = await writeReport(context, log, warnings);
	} catch (error) {
		warnings.push(`There is no run report: ${messageOf(error)}`);
	}
	const isDone = itemRun.progress.at === 'done';
	const hasNoField = isDone && (await nodeRun.settings(itemRun.position)).resultFields !== 'all';
	if (hasNoField) for (const warning of warnings) showHint(context, warning);
	applyEvent(itemRun, { kind: 'published', report, warnings: hasNoField ? [] : warnings });
	// A failed item keeps its log, for a retry to go on with.
	setLog(itemRun, isDone ? undefined : { ...log, isPublished: true });
}

/** Publishes the log of each item that has ended since the last time. */
export async function publishLogs(nodeRun: NodeRun, itemRuns: readonly ItemRun[]): Promise<void> {
	const { context } = nodeRun;
	const ended = itemRuns.flatMap((itemRun) => {
		const log = logOf(itemRun);
		if (!log?.ending || log.isPublished) return [];
		return { itemRun, log, isExported: handOver(context, log) };
	});
	const exported = ended.filter(({ isExported }) => isExported).map(({ log }) => log);
	const exportWarnings = await exportLogs(context, exported);
	for (const { itemRun, log, isExported } of ended)
		await addReport(nodeRun, itemRun, log, isExported ? exportWarnings : []);
}

const CUT_SHORT = {
	error: 'The execution ended before this agent had its answer',
	fix: 'Open the execution in n8n, and look for the node that failed.',
	warnings: [],
};

/** The newest go first, so that each caller has its nested agents. */
async function publishCutShort(contexts: Map<ItemRun, IExecuteFunctions>): Promise<void> {
	const ending = { ...CUT_SHORT, at: clock() };
	const byAgent = new Map<string, { context: IExecuteFunctions; logs: Log[] }>();
	for (const [itemRun, context] of [...contexts].reverse()) {
		const open = logOf(itemRun);
		if (!open || open.isPublished) continue;
		const log = { ...open, ending: open.ending ?? ending };
		if (!handOver(context, log)) continue;
		const group = byAgent.get(log.agent) ?? { context, logs: [] };
		group.logs.push(log);
		byAgent.set(log.agent, group);
	}
	for (const { context, logs } of byAgent.values()) await exportLogs(context, logs);
}

/** The items whose logs the end of the execution publishes, each with its node's context. */
const itemsUnderWay = perExecution((execution) => {
	const contexts = new Map<ItemRun, IExecuteFunctions>();
	afterExecution(execution, async (isPaused) => {
		// After Stop no request may start.
		if (!isPaused && !execution.getExecutionCancelSignal()?.aborted)
			await publishCutShort(contexts);
	});
	return contexts;
});

/** Passes an item's log on even if the execution ends before it, as when a tool's node fails. */
export function publishIfCutShort({ context }: NodeRun, itemRun: ItemRun): void {
	const log = logOf(itemRun);
	if (log?.wants.traces || log?.caller) itemsUnderWay(context).set(itemRun, context);
}
