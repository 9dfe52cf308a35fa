// The results as Markdown tables.
import type { Results } from './measure.ts';
import type { Entrant } from './workloads.ts';

export const NAMES: Record<Entrant, string> = {
	loop: 'This package',
	loopRaw: 'This package, raw result',
	loopNodes: 'This package, Function nodes',
	agent: 'AI Agent 3.1',
	openAi: 'OpenAI node 2.3',
	fetch: 'Bare fetch',
};

export const whole = (number: number): string => Math.round(number).toLocaleString('en');
const size = (bytes: number | undefined, unit: number, name: string) =>
	bytes === undefined ? '' : `${whole(bytes / unit)} ${name}`;
export const table = (head: string[], rows: string[][]) =>
	[head, head.map(() => '---'), ...rows].map((cells) => `| ${cells.join(' | ')} |`).join('\n');

/** A figure of one entrant in one workload. It is NaN where that did not run. */
const figuresOf =
	(results: Results) =>
	(workload: string, entrant: Entrant, field: 'ms' | 'savedBytes' | 'peakBytes') =>
		results[workload]?.find(({ name }) => name === entrant)?.[field] ?? NaN;

export function resultsTable(results: Results): string {
	const figure = figuresOf(results);
	const contests = Object.entries(results).filter(
		([name]) => !GROWTH.some((row) => row.some((cell) => cell === name)),
	);
	const rows = contests.flatMap(([workload, entrants]) =>
		entrants.map(
			({ name, ms, range, right, sentBytes, savedBytes, peakBytes, connections }, at) => [
				at === 0 ? workload : '',
				NAMES[name],
				`${whole(ms)} ms`,
				range.map(whole).join('–'),
				(ms / figure(workload, 'loop', 'ms')).toFixed(2),
				right,
				size(sentBytes, 1e3, 'kB'),
				size(savedBytes, 1e3, 'kB'),
				size(peakBytes, 1e6, 'MB'),
				String(connections ?? ''),
			],
		),
	);
	return table(
		[
			'Workload',
			'Entrant',
			'Median',
			'Range',
			'Time ÷ ours',
			'Right',
			'Sent',
			'Saved',
			'Peak heap',
			'Connections',
		],
		rows,
	);
}

const GROWTH = [
	['Turns', 'turns-50', 'turns-500'],
	['Items, calls together', 'items-100', 'items-1000'],
	['Items, each call alone through Code', 'code-100', 'code-1000'],
	['Items in one conversation', 'conversation-50', 'conversation-500'],
	['Items in one memory session', 'session-50', 'session-500'],
	['Calls in a turn, together', 'calls-30', 'calls-300'],
	['Calls in a turn, one at a time', 'alone-30', 'alone-300'],
] as const;

/** What ten times the work costs this package. */
export function growthTable(results: Results): string {
	const figure = figuresOf(results);
	const rows = GROWTH.filter(([, small, large]) => results[small] && results[large]).map(
		([what, small, large]) => {
			const cell = (field: Parameters<typeof figure>[2], unit: number, name: string) => {
				const [before, after] = [figure(small, 'loop', field), figure(large, 'loop', field)];
				return `${whole(before / unit)} → ${size(after, unit, name)}, × ${(after / before).toFixed(1)}`;
			};
			const workloads = `${small}, ${large}`;
			return [
				what,
				workloads,
				cell('ms', 1, 'ms'),
				cell('peakBytes', 1e6, 'MB'),
				cell('savedBytes', 1e3, 'kB'),
			];
		},
	);
	return table(['Ten times the', 'Workloads', 'Time', 'Peak heap', 'Saved'], rows);
}

export function otherFigures(results: Results, loadMs: number, stopMs: number): string {
	const [first, last] = results.history?.[0]?.codeMs ?? [];
	const rows: Array<[string, number | undefined]> = [
		['A Code node in a branch, at the start of `history`', first],
		['The same at its end, with 9 MB of history', last],
		['Loading the package', loadMs],
		['From Stop until the server sees it, slowest run', stopMs],
	];
	return table(
		['What', 'Time'],
		rows.flatMap(([what, ms]) => (ms === undefined ? [] : [[what, `${whole(ms)} ms`]])),
	);
}
