// Gives an ended item's log to those who want it: its caller, a trace back end and the report.
import type { IExecuteFunctions } from 'n8n-workflow';

import { afterExecution, perExecution } from '../../engine/execution';
import { messageOf } from '../../input/problem';
import { apply, type Entry } from '../../ledger/entry';
import { clock, type Logged } from '../../ledger/log';
import { showHint } from '../../n8n/hints';
import { REPORT_FILE, REPORT_MARK } from '../../n8n/itemFiles';
import type { ModelRun } from '../ModelRun';
import { handOver } from './nesting';

async function exportLogs(context: IExecuteFunctions, logs: Logged[]): Promise<string[]> {
	if (logs.length === 0) return [];
	const { exportTraces } = await import('../../tracing/export');
	return await exportTraces(context, logs);
}

/** Hands a log to its caller, and tells whether its spans are still to be sent. */
const exportsItself = (context: IExecuteFunctions, log: Logged) =>
	!(handOver(context, log) && log.caller?.exports) && log.wants.traces;

async function reportOf(context: IExecuteFunctions, log: Logged, warnings: string[]) {
	const { reportPage } = await import('../../report/page');
	const page = reportPage(log, {
		workflow: context.getWorkflow().name,
		warnings,
		timeZone: context.getTimezone(),
	});
	const file = await context.helpers.prepareBinaryData(Buffer.from(page), REPORT_FILE, 'text/html');
	return { ...file, ...REPORT_MARK };
}

/** Whatever goes wrong here is a warning, since the answer must not be lost over it. */
export async function publish(run: ModelRun, entries: readonly Entry[]): Promise<void> {
	const { context, parameters } = run;
	const ended = entries.flatMap((entry) => {
		const { log } = entry;
		if (!log?.ending || log.isPublished) return [];
		return { entry, log, isExported: exportsItself(context, log) };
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

/** The newest go first, so that each caller has its nested agents. After Stop no request may start. */
const underWay = perExecution((execution) => {
	const entries = new Map<Entry, IExecuteFunctions>();
	afterExecution(execution, async (isPaused) => {
		if (isPaused || execution.getExecutionCancelSignal()?.aborted) return;
		const ending = { ...CUT_SHORT, at: clock() };
		const exported = [...entries].reverse().flatMap(([entry, context]) => {
			const log = entry.log &&
				!entry.log.isPublished && { ...entry.log, ending: entry.log.ending ?? ending };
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
export function publishIfCutShort({ context }: ModelRun, entry: Entry): void {
	if (entry.log?.wants.traces || entry.log?.caller) underWay(context).set(entry, context);
}
