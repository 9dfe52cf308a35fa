// The results as Markdown tables.
import type { Results } from './measure.ts';
import type { Entrant } from './workloads.ts';

export const NAMES: Record<Entrant, string> = {
	loop: 'This package',
	loopRaw: 'This package, raw result',
	agent: 'AI Agent 3.1',
	openAi: 'OpenAI node 2.3',
	fetch: 'Bare fetch',
};

export const whole = (number: number): string => Math.round(number).toLocaleString('en');
const size = (bytes: number | undefined, unit: number, name: string) =>
	bytes === undefined ? '' : `${whole(bytes / unit)} ${name}`;
const table = (head: string[], rows: string[][]) =>
	[head, head.map(() => '---'), ...rows].map((cells) => `| ${cells.join(' | ')} |`).join('\n');

/** A figure of one entrant in one workload. It is NaN where that did not run. */
const figuresOf =
	(results: Results) =>
	(workload: string, entrant: Entrant, field: 'ms' | 'savedBytes' | 'peakBytes') =>
		results[workload]?.find(({ name }) => name === entrant)?.[field] ?? NaN;

export function resultsTable(results: Results): string {
	const figure = figuresOf(results);
	const rows = Object.entries(results).flatMap(([workload, entrants]) =>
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

type Target = [what: string, value: number, side: 'at least' | 'at most', bound: number];

const SPEEDS = { far: 2.2, wide: 7, 'wide-attached': 7, 'wide-alone': 1, batch: 7, long: 1.4 };

export function targetsTable(
	results: Results,
	{ loadMs, stopMs }: { loadMs: number; stopMs: number },
): string {
	const figure = figuresOf(results);
	const speed = (name: string) =>
		Math.min(figure(name, 'agent', 'ms'), figure(name, 'openAi', 'ms')) /
		figure(name, 'loop', 'ms');
	const growth = (small: string, large: string, field: Parameters<typeof figure>[2]) =>
		figure(large, 'loop', field) / figure(small, 'loop', field);
	const saved = (entrant: Entrant) =>
		figure('long', entrant, 'savedBytes') / figure('long', 'agent', 'savedBytes');
	const targets: Target[] = [
		...Object.entries(SPEEDS).map(([name, bound]): Target => [
			`${name}: speed ÷ the fastest peer's`,
			speed(name),
			'at least',
			bound,
		]),
		["long: saved size ÷ the AI Agent's", saved('loop'), 'at most', 0.1],
		['The same with a raw result', saved('loopRaw'), 'at most', 0.1],
		['500 ÷ 50 turns: time', growth('turns-50', 'turns-500', 'ms'), 'at most', 12],
		['500 ÷ 50 turns: saved size', growth('turns-50', 'turns-500', 'savedBytes'), 'at most', 12],
		['1,000 ÷ 100 items: time', growth('items-100', 'items-1000', 'ms'), 'at most', 12],
		['1,000 ÷ 100 items: peak heap', growth('items-100', 'items-1000', 'peakBytes'), 'at most', 12],
		['Loading the package, in ms', loadMs, 'at most', 100],
		['Stop reaches the server, slowest run, in ms', stopMs, 'at most', 1000],
	];
	const rows = targets
		.filter(([, value]) => Number.isFinite(value))
		.map(([what, value, side, bound]) => [
			what,
			`${side} ${bound}`,
			value.toPrecision(3),
			(side === 'at least' ? value >= bound : value <= bound) ? 'yes' : '**no**',
		]);
	return table(['What', 'Target', 'Measured', 'Met'], rows);
}
