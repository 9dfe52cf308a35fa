// What the entrants are asked to do. The model and the tool behave the same for all of them.
const { setTimeout: sleep } = require('node:timers/promises');
const { call, say } = require('../test/stand-in');

const DEFAULTS = {
	items: 1,
	rounds: 1,
	calls: 1,
	tools: 1,
	modelMs: 0,
	toolMs: 0,
	resultBytes: 20,
};
const ALL = ['loop', 'agent', 'openAi', 'fetch'];
const BATCH = { rounds: 2, modelMs: 200, toolMs: 50, concurrency: 50 };
const LONG = { rounds: 50, resultBytes: 2000 };

/** `rounds` are turns with tool calls. One more turn gives the answer. */
const WORKLOADS = Object.entries({
	wide: { calls: 8, toolMs: 300, entrants: ALL },
	'wide-attached': { calls: 8, tools: 4, toolMs: 300, attached: true, entrants: ALL },
	batch: { ...BATCH, items: 50, entrants: ALL },
	long: { ...LONG, entrants: ALL.toSpliced(1, 0, 'loopRaw') },
	'turns-50': { ...LONG, state: 'previousResponse', entrants: ['loop', 'fetch'] },
	'turns-500': { ...LONG, rounds: 500, state: 'previousResponse', entrants: ['loop', 'fetch'] },
	'items-100': { ...BATCH, items: 100, entrants: ['loop', 'fetch'] },
	'items-1000': { ...BATCH, items: 1000, entrants: ['loop', 'fetch'] },
}).map(([name, workload]) => ({ name, ...DEFAULTS, ...workload }));

const toolNames = ({ tools }) => Array.from({ length: tools }, (_tool, n) => `lookup_${n}`);
const questionsOf = ({ items }) => Array.from({ length: items }, (_item, n) => `item${n}`);
const keysOf = (question, { rounds, calls }) =>
	Array.from({ length: rounds * calls }, (_call, n) => `${question}-${n}`);

/** The model can only give this if each call's result came back under that call. */
const rightAnswers = (workload) =>
	questionsOf(workload).map((question) =>
		keysOf(question, workload)
			.map((key) => `<${key}>`)
			.join(''),
	);

/** Sets up the workload's model and tool on the stand-in. */
function serve(server, workload) {
	const { name, rounds, calls, modelMs, toolMs, resultBytes } = workload;
	const script = ({ items, userText }) => {
		const results = items.filter(({ type }) => type === 'function_call_output');
		if (results.length >= rounds * calls) {
			const byId = new Map(
				results.map(({ call_id, output }) => [call_id, /<[\w-]+>/.exec(output)]),
			);
			const made = items.filter(({ type }) => type === 'function_call');
			return say(made.map(({ call_id }) => byId.get(call_id)?.[0]).join(''));
		}
		const names = toolNames(workload);
		return Array.from({ length: calls }, (_call, n) =>
			call(names[n % names.length], { key: `${userText}-${results.length + n}` }),
		);
	};
	server.model(script, { name, reasoning: false, delayMs: modelMs });
	server.route('GET', `/${name}/:key`, async (_request, key) => {
		if (toolMs > 0) await sleep(toolMs);
		return { found: `<${key}>`.padEnd(resultBytes, '.') };
	});
}

module.exports = { WORKLOADS, toolNames, questionsOf, rightAnswers, serve };
