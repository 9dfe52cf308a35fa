// The results as Markdown tables.
const NAMES = {
	loop: 'This package',
	loopRaw: 'This package, raw result',
	agent: 'AI Agent 3.1',
	openAi: 'OpenAI node 2.3',
	fetch: 'Bare fetch',
};

const whole = (number) => Math.round(number).toLocaleString('en');
const size = (bytes, unit, name) => (bytes === undefined ? '' : `${whole(bytes / unit)} ${name}`);
const table = (head, rows) =>
	[head, head.map(() => '---'), ...rows].map((cells) => `| ${cells.join(' | ')} |`).join('\n');

function resultsTable(results) {
	const rows = Object.entries(results).flatMap(([workload, entrants]) =>
		Object.entries(entrants).map(
			([name, { ms, range, right, sentBytes, savedBytes, peakBytes }], at) => [
				at === 0 ? workload : '',
				NAMES[name],
				`${whole(ms)} ms`,
				range.map(whole).join('–'),
				(ms / entrants.loop.ms).toFixed(2),
				right,
				size(sentBytes, 1e3, 'kB'),
				size(savedBytes, 1e3, 'kB'),
				size(peakBytes, 1e6, 'MB'),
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
		],
		rows,
	);
}

function targetsTable(results, { loadMs, stopMs }) {
	const speed = (name) => {
		const { loop, agent, openAi } = results[name] ?? {};
		return loop && Math.min(agent.ms, openAi.ms) / loop.ms;
	};
	const growth = (small, large, field) => results[large]?.loop[field] / results[small]?.loop[field];
	const { long } = results;
	const targets = [
		["wide: speed ÷ the fastest peer's", speed('wide'), 'at least', 6],
		["wide-attached: speed ÷ the fastest peer's", speed('wide-attached'), 'at least', 5],
		["batch: speed ÷ the fastest peer's", speed('batch'), 'at least', 6],
		["long: speed ÷ the fastest peer's", speed('long'), 'at least', 1],
		[
			"long: saved size ÷ the AI Agent's",
			long?.loop.savedBytes / long?.agent.savedBytes,
			'at most',
			0.1,
		],
		[
			'The same with a raw result',
			long?.loopRaw.savedBytes / long?.agent.savedBytes,
			'at most',
			0.1,
		],
		['500 ÷ 50 turns: time', growth('turns-50', 'turns-500', 'ms'), 'at most', 12],
		['500 ÷ 50 turns: saved size', growth('turns-50', 'turns-500', 'savedBytes'), 'at most', 12],
		['1,000 ÷ 100 items: time', growth('items-100', 'items-1000', 'ms'), 'at most', 12],
		['1,000 ÷ 100 items: peak heap', growth('items-100', 'items-1000', 'peakBytes'), 'at most', 12],
		['Loading the package, in ms', loadMs, 'at most', 100],
		['Stop reaches the server, slowest run, in ms', stopMs, 'at most', 1000],
	].filter(([, value]) => Number.isFinite(value));
	const rows = targets.map(([what, value, side, bound]) => [
		what,
		`${side} ${bound}`,
		value.toPrecision(3),
		(side === 'at least' ? value >= bound : value <= bound) ? 'yes' : '**no**',
	]);
	return table(['What', 'Target', 'Measured', 'Met'], rows);
}

module.exports = { NAMES, whole, resultsTable, targetsTable };
