// The run report. It leaves out the instructions and earlier messages, as it is made to be passed on.
import type { Log } from '../log';
import { markup } from './html';
import { STYLE } from './style';
import { renderEnding, quote, timeline, warningList } from './timeline';
import { formatCount, formatDuration, describeOutcome, totalsOf } from './words';

interface Setting {
	workflow?: string;
	timeZone: string;
	/** Those that came after the log had ended. */
	warnings: readonly string[];
}

export function reportPage(log: Log, { workflow, timeZone, warnings }: Setting): string {
	const { ending, startedAt } = log;
	const totals = totalsOf(log);
	const figures = {
		Time: formatDuration((ending?.at ?? startedAt) - startedAt),
		Turns: formatCount(totals.turns),
		'Tool calls': formatCount(totals.calls),
		'Tokens read': formatCount(totals.read),
		'Tokens written': formatCount(totals.written),
		Cost: totals.cost,
	};
	const when = new Date(startedAt).toLocaleString('en-GB', {
		timeZone,
		dateStyle: 'long',
		timeStyle: 'long',
	});
	const title = `${log.agent}: ${describeOutcome(log)}`;
	const isBad = !ending || 'error' in ending;
	const steps =
		log.turns.length > 0
			? markup`<p class="soft">Each bar shows when a step ran. Click a step to see what was said.</p>
<div class="timeline">${timeline(log)}</div>`
			: markup`<p>It ended before the model was asked.</p>`;
	return markup`<!doctype html>
<html lang="en"><head><meta charset="utf-8">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>${title}</title><style>${STYLE}</style></head><body>
<header class="${isBad && 'bad'}"><h1>${title}</h1>
<p class="soft">${[workflow, `execution ${log.execution}`, when].filter(Boolean).join(' · ')}</p></header>
<dl>${Object.entries(figures).map(([name, value]) => markup`<div><dt>${name}</dt><dd>${value}</dd></div>`)}</dl>
${quote('Message', log.message)}${renderEnding(log)}${warningList([...(ending?.warnings ?? []), ...warnings])}
<h2>What happened</h2>${steps}
<p class="soft">A turn is one request to the model. A token is about three quarters of a word.
Of the tokens read, ${formatCount(totals.cached)} came from the provider's cache, which costs less.
The figures include nested agents. The cost is an estimate in US dollars.</p>
</body></html>`.source;
}
