// Seeded loops of random shape under random faults. `npm run faults` runs 10,000 and prints the figures.
import { randomUUID } from 'node:crypto';

import countBy from 'lodash/countBy';
import memoize from 'lodash/memoize';

import { openCalls } from '../../lib/messages/items';
import { runLanes } from '../../lib/n8n/lanes';
import { call, startStandIn } from '../stand-in';
import { Branch } from '../support/branchSteps';
import { faultPlans, FAULTS, MAX_RETRIES, REPLIES, TOOLS } from '../support/faultPlans';
import { report, until } from '../support/script';
import { base, http, langchain, webhook } from '../support/stockNodes';
import { addLoop, Flow, fn, modelId } from '../support/workflow';
import { post } from './support/client';
import { onMemory, onModels } from './support/subNodes';
import { pausedSince, useN8n } from './support/suite';

const LOOPS = Number(process.env.FAULT_LOOPS ?? 60);
const SEED = Number(process.env.FAULT_SEED ?? 1);
const AT_ONCE = 20;
const SILENT_SECONDS = 5;

const suite = useN8n();
const tally = { outcomes: [], faults: [], toolRuns: 0, conversations: 0, sessions: 0 };
/** The loops under way, by their number. */
const running = new Map();
let [vendor, vendorCredentials] = [];

const callsOf = ({ id, plan }, item, turn) =>
	plan.items[item][turn].calls.map((pick, at) => ({
		tool: plan.tools[pick % plan.tools.length],
		q: `${id}.${item}.${turn}.${at}`,
	}));

function script(context) {
	const [id, item, execution] = context.userText.split(' ').map(Number);
	const loop = Object.assign(running.get(id), { execution });
	const [turns, turn] = [loop.plan.items[item], context.turn - 1];
	const step =
		turn === turns.length - 1
			? report(context)
			: callsOf(loop, item, turn).map(({ tool, q }, at) =>
					call(tool, { q }, { callId: `call_${turn}_${at}` }),
				);
	const attempt = loop.attempts.get(turns[turn]) ?? 0;
	loop.attempts.set(turns[turn], attempt + 1);
	const trouble = turns[turn].faults[attempt];
	if (trouble) tally.faults.push(trouble);
	return trouble ? FAULTS[trouble](step) : step;
}

beforeAll(async () => {
	// A model sub-node's requests are n8n's own, so they are not held to the API description.
	vendor = await startStandIn({ checkSpec: false, keepBodies: false });
	vendorCredentials = {
		openAiApi: await suite.n8n.credential('openAiApi', { url: vendor.url, apiKey: vendor.apiKey }),
	};
	for (const server of [suite.server, vendor]) server.model(script, { name: 'faulty' });
	suite.server.route('GET', '/tool/:reply/:q', (_request, reply, q) => {
		running.get(Number.parseInt(q)).toolRuns.push(q);
		return REPLIES[reply](q);
	});
	// The workflow says when it is about to pause or end, as asking n8n again and again would slow it.
	suite.server.route('GET', '/nearly/:status/:id', (_request, status, id) => ({
		noted: running.get(Number(id)).signals.push(status),
	}));
});
afterAll(() => vendor?.close());

async function deploy({ setup, streaming, ownGenerators }) {
	const path = randomUUID();
	const flow = new Flow();
	flow.nodes = [];
	flow
		.add('Hook', ...webhook(path, streaming ? 'streaming' : 'onReceived'))
		.add('Start', ...base('splitOut', 1, { fieldToSplitOut: 'body.items' }))
		.wire('Hook', 'Start');
	addLoop(flow, {
		model: 'faulty',
		functions: Object.keys(TOOLS).map((name) => fn(name, { q: 'string' })),
		parameters: {
			message: '={{ $json.text }} {{ $execution.id }}',
			state: setup.state,
			options: { timeout: SILENT_SECONDS, maxRetries: MAX_RETRIES },
		},
		settings: { onError: 'continueRegularOutput' },
	});
	const fetch = (reply, settings) =>
		http(`=${suite.server.origin}/tool/${reply}/{{ $json.args.q }}`, {}, settings);
	const signal = (status) =>
		http(
			`=${suite.server.origin}/nearly/${status}/{{ $('Hook').first().json.body.id }}`,
			{},
			{ executeOnce: true },
		);
	for (const [at, [name, [build]]] of Object.entries(TOOLS).entries()) {
		const branch = new Branch(flow, name, [['Agent', at + 2]]);
		build(branch, fetch, signal('waiting'));
		if (ownGenerators) flow.wire(branch.add(['functionResultGenerator']), ['Appender', 1]);
		else flow.wire(branch.ends[0], 'Results');
	}
	if (setup.authentication) {
		const node = langchain(
			'lmChatOpenAi',
			1.3,
			{ model: modelId('faulty') },
			{ credentials: vendorCredentials },
		);
		onModels(flow, { node });
	}
	if (setup.state === 'memoryNode') {
		const sessionKey = "={{ $('Start').item.json.text }} {{ $execution.id }}";
		onMemory(
			flow,
			langchain('memoryBufferWindow', 1.3, {
				sessionIdType: 'customKey',
				sessionKey,
				contextWindowLength: 50,
			}),
		);
		flow
			.add('Stored', ...langchain('memoryManager', 1.1, { simplifyOutput: false }))
			.wire('Agent', 'Stored')
			.wire('Memory', 'Stored', 'ai_memory');
	}
	flow.add('End', ...signal('done')).wire('Agent', 'End');
	return (await suite.deploy(flow)).webhookUrl(path);
}
const urlFor = memoize(deploy, ({ setup, streaming, ownGenerators }) =>
	JSON.stringify([setup, streaming, ownGenerators]),
);

function checkItem(loop, item, json, stored) {
	const { items, setup } = loop.plan;
	if (json.error) {
		expect(json.details).toMatchObject({
			item,
			description: expect.stringMatching(/'Concurrency'|'Timeout'|Try again/),
			usage: {},
		});
		expect(items[item][json.details.turn].faults[0]).toBeDefined();
	} else {
		const calls = items[item].slice(0, -1).flatMap((_turn, turn) => callsOf(loop, item, turn));
		expect(JSON.parse(json.text)).toEqual(calls.map(({ tool, q }) => TOOLS[tool][1](q)));
	}
	tally.outcomes.push(json.error ? 'named error' : 'right answer');

	if (setup.state === 'memoryNode') {
		const questions = stored.messages.filter(({ id }) => id.at(-1) === 'HumanMessage');
		expect(questions.map(({ kwargs }) => kwargs.content)).toEqual(
			json.error ? [] : [`${loop.id} ${item} ${loop.execution}`],
		);
		tally.sessions += 1;
	}
	if (setup.state !== 'conversation') return;
	const held = suite.server.conversationItems(json.conversation_id ?? json.details.conversation_id);
	const sent = held
		.filter(({ role, type }) => role === 'user' || type === 'function_call_output')
		.map(({ role, call_id }) => role ?? call_id);
	expect([sent, openCalls(held)]).toEqual([[...new Set(sent)], []]);
	tally.conversations += 1;
}

async function runPlan(id, plan) {
	const loop = { id, plan, attempts: new Map(), toolRuns: [], signals: [] };
	running.set(id, loop);
	const items = plan.items.map((_turns, item) => ({ text: `${id} ${item}` }));
	const reply = await post(await urlFor(plan), { id, items });
	let run;
	do {
		const pausedAt = run?.execution.stoppedAt;
		if (run) await suite.resume(run);
		// A run that fails gives no signal, and is looked at once this gives up.
		await until(() => loop.signals.shift()).catch(() => {});
		run = await suite.n8n.execution(loop.execution, { until: pausedSince(pausedAt) });
	} while (run.status === 'waiting');
	await reply.body?.cancel();

	expect([run.error, run.json('Agent').length]).toEqual([undefined, plan.items.length]);
	expect(loop.toolRuns).toEqual([...new Set(loop.toolRuns)]);
	run.json('Agent').forEach((json, item) => checkItem(loop, item, json, run.json('Stored')[item]));
	tally.toolRuns += loop.toolRuns.length;
	running.delete(id);
}

test(
	`in ${LOOPS} loops every item gets the right answer or a named error, and nothing happens twice`,
	async () => {
		const failures = [];
		const lanes = faultPlans(SEED, LOOPS).map((plan, id) => [[id, plan]]);
		await runLanes(lanes, AT_ONCE, async ([id, plan]) => {
			await runPlan(id, plan).catch((error) =>
				failures.push(`Loop ${id}: ${error.message}\nin ${JSON.stringify(plan)}`),
			);
			if (process.env.FAULT_LOOPS && id % 100 === 0)
				process.stdout.write(`${id} loops, ${failures.length} failures\n`);
		});
		const figures = { ...tally, outcomes: countBy(tally.outcomes), faults: countBy(tally.faults) };
		if (process.env.FAULT_LOOPS)
			process.stdout.write(`${JSON.stringify({ LOOPS, SEED, ...figures }, null, 2)}\n`);
		expect(failures).toEqual([]);
		expect(Object.keys(figures.faults).sort()).toEqual(Object.keys(FAULTS).sort());
	},
	180_000 + LOOPS * 1000,
);
