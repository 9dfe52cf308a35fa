// A row for each turn, call and nested agent. Each has a bar, and opens to show what was said.
import { toPriceUnits } from '../../cost/usage';
import { tryParseJson } from '../../input/json';
import { readText, type Frozen } from '../../input/values';
import { resultText } from '../calls';
import { hasFailed, type Log, type LoggedCall, type Turn } from '../log';
import { markup, type Markup } from './html';
import {
	formatCount,
	formatCounted,
	formatDollars,
	formatDuration,
	describeOutcome,
} from './words';

/** The times at the two ends of the bars. */
type Span = readonly [start: number, end: number];

const MAX_QUOTE_CHARACTERS = 20_000;

/** JSON is laid out only where that changes nothing else, such as the digits of a long number. */
function laidOut(text: string): string {
	const value = /^[[{]/.test(text) ? tryParseJson(text) : undefined;
	return JSON.stringify(value) === text ? JSON.stringify(value, null, 2) : text;
}

export function quote(label: string, text: string | undefined): Markup | undefined {
	if (!text) return undefined;
	const left = text.length - MAX_QUOTE_CHARACTERS;
	const shown = left > 0 ? text.slice(0, MAX_QUOTE_CHARACTERS).toWellFormed() : laidOut(text);
	const rest =
		left > 0 && markup`<p class="soft">${formatCounted(left, 'more character')} not shown.</p>`;
	return markup`<h3>${label}</h3><pre dir="auto">${shown}</pre>${rest}`;
}

export const warningList = (warnings: readonly string[]): Markup | false =>
	warnings.length > 0 &&
	markup`<h3>Warnings</h3><ul class="warnings">${warnings.map((each) => markup`<li>${each}</li>`)}</ul>`;

export function renderEnding({ ending }: Log): Markup {
	const said =
		ending && 'answer' in ending
			? quote('Answer', ending.answer)
			: [quote('What went wrong', ending?.error), quote('What to do', ending?.fix)];
	return markup`${said}`;
}

interface TimelineRow {
	kind: 'turn' | 'call' | 'agent';
	depth: number;
	title: string;
	facts: Array<string | false | undefined>;
	times?: Span;
	isBad: boolean;
	inside: Markup;
}

function row(
	[from, to]: Span,
	{ kind, depth, title, facts, times, isBad, inside }: TimelineRow,
): Markup {
	const share = (ms: number) => ((100 * ms) / Math.max(1, to - from)).toFixed(2);
	const bar =
		times &&
		markup`<i style="left:min(${share(times[0] - from)}%,100% - 3px);width:${share(times[1] - times[0])}%"></i>`;
	return markup`<details class="${kind}${isBad && ' bad'}" style="--depth:${depth}"><summary>
<span class="what"><b>${title}</b><small>${facts.filter(Boolean).join(' · ')}</small></span>
<span class="bar">${bar}</span><span class="time">${times && formatDuration(times[1] - times[0])}</span>
</summary><div class="inside">${inside}</div></details>`;
}

function turnRow(turn: Turn, number: number, depth: number, end: number): TimelineRow {
	const { usage, faults, cost, calls } = turn;
	const tokens = usage?.input_tokens === undefined ? undefined : toPriceUnits(usage);
	const failures = faults.map(({ at, message }, index) =>
		quote(`Attempt ${index + 1} failed after ${formatDuration(at - turn.startedAt)}`, message),
	);
	const used =
		tokens &&
		markup`<p class="soft">It read ${formatCounted(tokens.input_tokens, 'token')} (${formatCount(tokens.cache_read_tokens)} from the cache) and wrote ${formatCount(tokens.output_tokens)}.</p>`;
	const asked = calls.map(({ name }) => name).join(', ');
	return {
		kind: 'turn',
		depth,
		title: usage
			? `Turn ${number}: the model ${asked ? 'asks for tools' : 'answers'}`
			: 'The model gave no reply',
		facts: [
			turn.model,
			tokens && formatCounted(tokens.input_tokens + tokens.output_tokens, 'token'),
			cost !== undefined && formatDollars(cost),
			faults.length > 0 && formatCounted(faults.length, 'failed attempt'),
		],
		times: [turn.startedAt, turn.endedAt ?? faults.at(-1)?.at ?? end],
		isBad: !usage,
		inside: markup`${failures}${quote('It said', turn.text)}${quote('It asked for', asked)}${used}`,
	};
}

function callRow(call: Frozen<LoggedCall>, depth: number, end: number): TimelineRow {
	const { startedAt, endedAt = end, result } = call;
	const state = result === undefined ? 'no result' : hasFailed(call) && 'failed';
	const args = readText(call.args);
	return {
		kind: 'call',
		depth,
		title: `Tool: ${call.name}`,
		facts: [state, args !== '{}' && args.slice(0, 120).toWellFormed()],
		times: startedAt === undefined ? undefined : [startedAt, endedAt],
		isBad: state !== false,
		inside: markup`${quote('It was given', args)}${quote('It gave back', resultText(result))}`,
	};
}

function agentRows(log: Log, depth: number): TimelineRow[] {
	const { ending, startedAt } = log;
	const own: TimelineRow = {
		kind: 'agent',
		depth,
		title: `Agent: ${log.agent}`,
		facts: [
			describeOutcome(log),
			!!ending?.warnings.length && formatCounted(ending.warnings.length, 'warning'),
		],
		times: [startedAt, ending?.at ?? startedAt],
		isBad: !ending || 'error' in ending,
		inside: markup`${quote('Message', log.message)}${renderEnding(log)}${warningList(ending?.warnings ?? [])}`,
	};
	return [own, ...rowsOf(log, depth + 1)];
}

function rowsOf({ turns, ending, startedAt }: Log, depth: number): TimelineRow[] {
	let replies = 0;
	return turns.flatMap((turn, at) => {
		const end = turns[at + 1]?.startedAt ?? ending?.at ?? startedAt;
		const within = (callId: string | undefined, level: number) =>
			turn.agents
				.filter(({ caller }) => caller?.callId === callId)
				.flatMap((agent) => agentRows(agent, level));
		return [
			turnRow(turn, turn.usage ? ++replies : replies, depth, end),
			...turn.calls.flatMap((call) => [
				callRow(call, depth + 1, end),
				...within(call.id, depth + 2),
			]),
			...within(undefined, depth + 1),
		];
	});
}

export function timeline(log: Log): Markup {
	const whole: Span = [log.startedAt, log.ending?.at ?? log.startedAt];
	return markup`${rowsOf(log, 0).map((each) => row(whole, each))}`;
}
