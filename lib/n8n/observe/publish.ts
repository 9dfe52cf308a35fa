// Gives an ended item's log to those who want it: its caller, a trace back end and the report.
import type { IExecuteFunctions } from 'n8n-workflow';

import { afterExecution, perExecution } from '../../engine/execution';
import { messageOf } from '../../input/problem';
import { applyEvent, type ItemRun } from '../../agent/itemRun';
import { clock, type Log } from '../../observe/log';
import { showHint } from '../hints';
import { REPORT_FILE, REPORT_MARK } from '../itemFiles';
import type { NodeRun } from '../host/NodeRun';
import { attachToParentLog } from './nesting';

async function exportLogs(context: IExecuteFunctions, logs: Log[]): Promise<string[]> {
	if (logs.length === 0) return [];
	const { exportTraces } = await import('./exportTraces');
	return await exportTraces(context, logs);
}

/** Hands a log to its caller, and tells whether its spans are still to be sent. */
const exportsItself = (context: IExecuteFunctions, log: Log) =>
	!(attachToParentLog(context, log) && log.caller?.exports) && log.wants.traces;

async function reportOf(context: IExecuteFunctions, log: Log, warnings: string[]) {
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
export async function publish(nodeRun: NodeRun, itemRuns: readonly ItemRun[]): Promise<void> {
	const { context, parameters } = nodeRun;
	const ended = itemRuns.flatMap((itemRun) => {
		const { log } = itemRun;
		if (!log?.ending || log.isPublished) return [];
		return { entry: itemRun, log, isExported: exportsItself(context, log) };
	});
	const exported = ended.filter(({ isExported }) => isExported).map(({ log }) => log);
	const unsent = await exportLogs(context, exported);

	for (const { entry, log, isExported } of ended) {
		const warnings = isExported ? [...unsent] : [];
		// An agent would read its tool's report as part of the result.
		const report =
			log.wants.report && !parameters.node.type.endsWith('Tool')
				? await reportOf(context, log, warnings).catch(
						(error: unknown) => void warnings.push(`There is no run report: ${messageOf(error)}`),
					)
				: undefined;
		const hasNoField =
			entry.progress.at === 'done' &&
			(await nodeRun.settings(entry.position)).resultFields !== 'all';
		if (hasNoField) for (const warning of warnings) showHint(context, warning);
		applyEvent(entry, { kind: 'published', report, warnings: hasNoField ? [] : warnings });
	}
}

const CUT_SHORT = {
	error: 'The execution ended before this agent had its answer',
	fix: 'Open the execution in n8n, and look for the node that failed.',
	warnings: [],
};

/** The newest go first, so that each caller has its nested agents. After Stop no request may start. */
const underWay = perExecution((execution) => {
	const entries = new Map<ItemRun, IExecuteFunctions>();
	afterExecution(execution, async (isPaused) => {
		if (isPaused || execution.getExecutionCancelSignal()?.aborted) return;
		const ending = { ...CUT_SHORT, at: clock() };
		const exported = [...entries].reverse().flatMap(([itemRun, context]) => {
			const log = itemRun.log &&
				!itemRun.log.isPublished && { ...itemRun.log, ending: itemRun.log.ending ?? ending };
			return log && exportsItself(context, log) ? { log, context } : [];
		});
		for (const group of Map.groupBy(exported, ({ log }) => log.agent).values())
			if (group[0])
				await exportLogs(
					group[0].context,
					group.map(({ log }) => log),
				);
	});
	return entries;
});

/** Passes an entry's log on even if the execution ends before it, as when a tool's node fails. */
export function publishIfCutShort({ context }: NodeRun, itemRun: ItemRun): void {
	if (itemRun.log?.wants.traces || itemRun.log?.caller) underWay(context).set(itemRun, context);
}
