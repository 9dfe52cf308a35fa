// Gives an ended item's log to those who want it: its caller, a trace back end and the report.
import type { IExecuteFunctions } from 'n8n-workflow';

import { afterExecution, perExecution } from '../../engine/execution';
import { messageOf } from '../../input/problem';
import { apply, type Entry } from '../../ledger/entry';
import { clock, type Logged } from '../../ledger/log';
import { showHint } from '../../n8n/hints';
import { REPORT_FILE } from '../../n8n/itemFiles';
import type { ModelRun } from '../ModelRun';
import { handOver } from './nesting';

async function exportLogs(context: IExecuteFunctions, logs: Logged[]): Promise<string[]> {
	if (logs.length === 0) return [];
	const { exportTraces } = await import('../../tracing/export');
	return await exportTraces(context, logs);
}

async function reportOf(context: IExecuteFunctions, log: Logged, warnings: string[]) {
	const { reportPage } = await import('../../report/page');
	const page = reportPage(log, {
		workflow: context.getWorkflow().name,
		warnings,
		timeZone: context.getTimezone(),
	});
	return await context.helpers.prepareBinaryData(Buffer.from(page), REPORT_FILE, 'text/html');
}

/** Whatever goes wrong here is a warning, since the answer must not be lost over it. */
export async function publish(run: ModelRun, entries: readonly Entry[]): Promise<void> {
	const { context, parameters } = run;
	const ended = entries.flatMap((entry) => {
		const { log } = entry;
		if (!log?.ending || log.isPublished) return [];
		const isInGoodHands = handOver(context, log) && log.caller?.exports;
		return { entry, log, isExported: log.wants.traces && !isInGoodHands };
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
			entry.progress.at === 'done' && (await run.settings(entry.position)).resultFields !== 'all';
		if (hasNoField) for (const warning of warnings) showHint(context, warning);
		apply(entry, { kind: 'published', report, warnings: hasNoField ? [] : warnings });
	}
}

const CUT_SHORT = {
	error: 'The execution ended before this agent had its answer',
	fix: 'Open the execution in n8n, and look for the node that failed.',
	warnings: [],
};

/** After Stop no request may start. */
const underWay = perExecution((execution) => {
	const entries = new Map<Entry, IExecuteFunctions>();
	afterExecution(execution, async (isPaused) => {
		if (isPaused || execution.getExecutionCancelSignal()?.aborted) return;
		const open = [...entries].filter(([{ log }]) => log && !log.isPublished);
		for (const group of Map.groupBy(open, ([{ log }]) => log?.agent).values()) {
			const ending = { ...CUT_SHORT, at: clock() };
			const logs = group.flatMap(([{ log }]) =>
				log ? { ...log, ending: log.ending ?? ending } : [],
			);
			if (group[0]) await exportLogs(group[0][1], logs);
		}
	});
	return entries;
});

/** Has an entry's trace sent even if the execution ends before it, as when a tool's node fails. */
export function exportIfCutShort({ context }: ModelRun, entry: Entry): void {
	if (entry.log?.wants.traces) underWay(context).set(entry, context);
}
