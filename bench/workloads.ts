// What the entrants are asked to do. The model and the tool behave the same for all of them.
import { setTimeout as sleep } from 'node:timers/promises';
import type { Json } from '../scripts/lib/n8n-types.ts';
import { fromTests, type StandIn, type Turn } from '../scripts/lib/test-support.ts';

const { call, say } = fromTests('stand-in/index.js');

export type Entrant = 'loop' | 'loopRaw' | 'loopNodes' | 'agent' | 'openAi' | 'fetch';

export interface Workload {
	name: string;
	entrants: Entrant[];
	items: number;
	/** Turns with tool calls. One more turn gives the answer. */
	rounds: number;
	/** Calls in each of those turns. */
	calls: number;
	tools: number;
	modelMs: number;
	toolMs: number;
	resultBytes: number;
	concurrency?: number;
	/** Under the last two, all items share one history. */
	state?: 'previousResponse' | 'conversation' | 'memoryNode';
	/** Our tools hang below the node, as the peers' do. */
	attached?: boolean;
	/** Our branch holds a node that looks across its items, so it must take its calls one at a time. */
	alone?: 'limit' | 'code';
	/** The model is behind TLS, this long a round trip away. The tool stays near. */
	roundTripMs?: number;
	instructions?: string;
	/** Each tool takes this many further arguments, which the model leaves empty. */
	moreArguments?: number;
	/** Each item names its session in a memory, which the peers have too. */
	hasSessions?: boolean;
	toolsOnDemand?: boolean;
	/** The version of our node. */
	version?: number;
}

export const DEFAULTS = {
	items: 1,
	rounds: 1,
	calls: 1,
	tools: 1,
	modelMs: 0,
	toolMs: 0,
	resultBytes: 20,
};
const ALL: Entrant[] = ['loop', 'agent', 'openAi', 'fetch'];
const OURS: Entrant[] = ['loop'];
const BATCH = { rounds: 2, modelMs: 200, toolMs: 50, concurrency: 50 };
const LONG = { rounds: 50, resultBytes: 2000 };

export const WORKLOADS: Workload[] = Object.entries<Partial<Workload> & Pick<Workload, 'entrants'>>(
	{
		far: { rounds: 10, roundTripMs: 80, entrants: ALL },
		wide: { calls: 8, toolMs: 300, entrants: ALL },
		'wide-attached': { calls: 8, tools: 4, toolMs: 300, attached: true, entrants: ALL },
		'wide-alone': { calls: 8, toolMs: 300, alone: 'limit', entrants: ALL },
		batch: { ...BATCH, items: 50, entrants: ALL },
		long: { ...LONG, entrants: ALL.toSpliced(1, 0, 'loopRaw') },
		thirty: { rounds: 30, tools: 30, entrants: ['loop', 'loopNodes'] },
		'turns-50': { ...LONG, state: 'previousResponse', entrants: OURS },
		'turns-500': { ...LONG, rounds: 500, state: 'previousResponse', entrants: OURS },
		'items-100': { ...BATCH, items: 100, entrants: OURS },
		'items-1000': { ...BATCH, items: 1000, entrants: OURS },
		'code-100': { items: 100, alone: 'code', entrants: OURS },
		'code-1000': { items: 1000, alone: 'code', entrants: OURS },
		'calls-30': { calls: 30, entrants: OURS },
		'calls-300': { calls: 300, entrants: OURS },
		'alone-30': { calls: 30, alone: 'limit', entrants: OURS },
		'alone-300': { calls: 300, alone: 'limit', entrants: OURS },
		'conversation-50': { items: 50, state: 'conversation', entrants: OURS },
		'conversation-500': { items: 500, state: 'conversation', entrants: OURS },
		'session-50': { items: 50, state: 'memoryNode', entrants: OURS },
		'session-500': { items: 500, state: 'memoryNode', entrants: OURS },
		history: { rounds: 50, resultBytes: 180_000, alone: 'code', entrants: OURS },
	},
).map(([name, workload]) => ({ name, ...DEFAULTS, ...workload }));

export const toolNames = ({ tools }: Workload): string[] =>
	Array.from({ length: tools }, (_tool, n) => `lookup_${n}`);
export const argumentNames = ({ moreArguments = 0 }: Workload): string[] =>
	Array.from({ length: moreArguments }, (_argument, n) => `filter_${n}`);
export const questionsOf = ({ items }: Workload): string[] =>
	Array.from({ length: items }, (_item, n) => `item${n}`);
const keysOf = (question: string, { rounds, calls }: Workload) =>
	Array.from({ length: rounds * calls }, (_call, n) => `${question}-${n}`);

/** The model can only give this if each call's result came back under that call. */
export const rightAnswers = (workload: Workload): string[] =>
	questionsOf(workload).map((question) =>
		keysOf(question, workload)
			.map((key) => `<${key}>`)
			.join(''),
	);

/** What a server's search for a deferred tool adds to a response. */
function lookupOf(name: string, { body, items }: Turn): Json[] {
	const tools = (body.tools ?? []).filter((tool) => tool.name === name && tool.defer_loading);
	const isLoaded = items.some((item) => JSON.stringify(item.tools) === JSON.stringify(tools));
	const both = { execution: 'server', call_id: null, status: 'completed' };
	if (tools.length === 0 || isLoaded) return [];
	return [
		{ type: 'tool_search_call', ...both, arguments: { paths: [name] } },
		{ type: 'tool_search_output', ...both, tools },
	];
}

/** Sets up the workload's model and tool on the stand-in. `onPrompt` gets all that the model reads. */
export function serve(server: StandIn, workload: Workload, onPrompt?: (turn: Turn) => void): void {
	const { name, rounds, calls, modelMs, toolMs, resultBytes } = workload;
	const more = Object.fromEntries(argumentNames(workload).map((each) => [each, '']));
	const script = (turn: Turn) => {
		const { items: all, userText } = turn;
		const question = all.findLastIndex(({ role }) => role === 'user');
		const items = workload.state ? all.slice(question) : all;
		const results = items.filter(({ type }) => type === 'function_call_output');
		if (results.length >= rounds * calls) {
			onPrompt?.(turn);
			const byId = new Map(
				results.map(({ call_id, output = '' }) => [call_id, /<[\w-]+>/.exec(output)]),
			);
			const made = all.filter(({ type, call_id }) => type === 'function_call' && byId.has(call_id));
			return say(made.map(({ call_id }) => byId.get(call_id)?.[0]).join(''));
		}
		const names = toolNames(workload);
		const due = Array.from({ length: calls }, (_call, n) => ({
			tool: names[(results.length + n) % names.length] ?? '',
			key: `${userText}-${results.length + n}`,
		}));
		const lookups = due.flatMap(({ tool }) => lookupOf(tool, turn));
		onPrompt?.({ ...turn, items: [...all, ...lookups] });
		return [...lookups, ...due.map(({ tool, key }) => call(tool, { key, ...more }))];
	};
	server.model(script, { name, reasoning: false, delayMs: modelMs });
	server.route('GET', `/${name}/:key`, async (_request, key) => {
		if (toolMs > 0) await sleep(toolMs);
		return { found: `<${key}>`.padEnd(resultBytes, '.') };
	});
}
