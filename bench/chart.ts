// A bar chart, as SVG, of the workloads on which the peers run. Each workload has its own scale.
import type { Results } from './measure.ts';
import { NAMES, whole } from './report.ts';
import type { Entrant } from './workloads.ts';

const COLOURS: Record<Entrant, string> = {
	loop: '#0f9d6e',
	loopRaw: '#0f9d6e',
	loopNodes: '#0f9d6e',
	agent: '#8b8fa3',
	openAi: '#8b8fa3',
	fetch: '#cfd2dc',
};
const [LEFT, BAR, ROW] = [175, 480, 22];

export function chart(results: Results): string {
	const parts: string[] = [];
	let y = 0;
	const text = (x: number, content: string, attributes = '') =>
		parts.push(`<text x="${x}" y="${y}" ${attributes}>${content}</text>`);
	for (const [workload, entrants] of Object.entries(results)) {
		if (!entrants.some(({ name }) => name === 'agent')) continue;
		y += 1.5 * ROW;
		text(16, `${workload} (shorter is faster)`, 'font-weight="bold"');
		const slowest = Math.max(...entrants.map(({ ms }) => ms));
		for (const { name, ms } of entrants) {
			y += ROW;
			const width = Math.ceil((BAR * ms) / slowest);
			text(LEFT - 8, NAMES[name], 'text-anchor="end"');
			parts.push(
				`<rect x="${LEFT}" y="${y - 13}" width="${width}" height="16" fill="${COLOURS[name]}"/>`,
			);
			text(LEFT + width + 6, `${whole(ms)} ms`);
		}
	}
	const size = `width="${LEFT + BAR + 90}" height="${y + ROW}"`;
	return `<svg xmlns="http://www.w3.org/2000/svg" ${size} font-family="sans-serif" font-size="13">\n<rect ${size} fill="#fff"/>\n${parts.join('\n')}\n</svg>\n`;
}
