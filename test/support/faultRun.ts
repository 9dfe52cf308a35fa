// Seeded loops of random shape under random faults, on whichever host runs them.
import countBy from 'lodash/countBy';

import { findOpenCalls } from '../../lib/history/items';
import { onMemory, onModels } from '../e2e/support/subNodes';
import { call, startStandIn } from '../stand-in';
import { Branch } from './branchSteps';
import { faultPlans, FAULTS, MAX_RETRIES, REPLIES, TOOLS } from './faultPlans';
import { report } from './script';
import { http, langchain } from './stockNodes';
import { addLoop, fn, modelId, startOf, WITH_FUNCTION_NODES } from './workflow';

const SEED = Number(process.env.FAULT_SEED ?? 1);

const callsOf = ({ id, plan }, item, turn) =>
	plan.items[item][turn].calls.map((pick, at) => ({
		tool: plan.tools[pick % plan.tools.length],
		q: `${id}.${item}.${turn}.${at}`,
	}));

export class FaultRun {
	tally = { outcomes: [], faults: [], toolRuns: 0, conversations: 0, sessions: 0 };
	/** The loops under way, by their number. */
	running = new Map();

	/** `server` plays our model and the tools, and `vendor` the model behind a sub-node. */
	async open(server) {
		this.server = server;
		// A model sub-node's requests are n8n's own, so they are not held to the API description.
		this.vendor = await startStandIn({ checkSpec: false, keepBodies: false });
		for (const each of [server, this.vendor])
			each.model((turn) => this.play(turn), { name: 'faulty' });
		server.route('GET', '/tool/:reply/:q', (_request, reply, q) => {
			this.running.get(Number.parseInt(q)).toolRuns.push(q);
			return REPLIES[reply](q);
		});
	}

	play(context) {
		const [id, item] = context.userText.split(' ').map(Number);
		const loop = this.running.get(id);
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
		if (trouble) this.tally.faults.push(trouble);
		return trouble ? FAULTS[trouble](step) : step;
	}

	/** Adds a plan's loop after the node 'Start'. `credentials` are those of the vendor. */
	build(flow, { setup, tools, ownGenerators }, credentials, timeout) {
		const names = [...new Set(tools)];
		addLoop(flow, {
			model: 'faulty',
			functions: names.map((name) => fn(name, { q: 'string' })),
			parameters: { state: setup.state, options: { timeout, maxRetries: MAX_RETRIES } },
			settings: { onError: 'continueRegularOutput' },
		});
		const fetch = (reply, settings) =>
			http(`=${this.server.origin}/tool/${reply}/{{ $json.args.q }}`, {}, settings);
		for (const [at, name] of names.entries()) {
			const branch = new Branch(flow, name, [startOf(name, at + 2)]);
			TOOLS[name][0](branch, fetch);
			if (ownGenerators)
				flow.wire(branch.add(['functionResultGenerator']), [
					'Appender',
					WITH_FUNCTION_NODES ? 0 : 1,
				]);
			else flow.wire(branch.ends[0], 'Results');
		}
		if (setup.authentication)
			onModels(flow, {
				node: langchain('lmChatOpenAi', 1.3, { model: modelId('faulty') }, { credentials }),
			});
		if (setup.state !== 'memoryNode') return flow;
		const sessionKey = "={{ $('Start').item.json.text }}";
		const memory = langchain('memoryBufferWindow', 1.3, {
			sessionIdType: 'customKey',
			sessionKey,
			contextWindowLength: 50,
		});
		return onMemory(flow, memory)
			.add('Stored', ...langchain('memoryManager', 1.1, { simplifyOutput: false }))
			.wire('Agent', 'Stored')
			.wire('Memory', 'Stored', 'ai_memory');
	}

	checkItem(loop, item, json, stored) {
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
		this.tally.outcomes.push(json.error ? 'named error' : 'right answer');

		if (setup.state === 'memoryNode') {
			const questions = stored.messages.filter(({ id }) => id.at(-1) === 'HumanMessage');
			expect(questions.map(({ kwargs }) => kwargs.content)).toEqual(
				json.error ? [] : [`${loop.id} ${item}`],
			);
			this.tally.sessions += 1;
		}
		if (setup.state !== 'conversation') return;
		const held = this.server.conversationItems(
			json.conversation_id ?? json.details.conversation_id,
		);
		const sent = held
			.filter(({ role, type }) => role === 'user' || type === 'function_call_output')
			.map(({ role, call_id }) => role ?? call_id);
		expect([sent, findOpenCalls(held)]).toEqual([[...new Set(sent)], []]);
		this.tally.conversations += 1;
	}

	async runPlan(id, plan, execute) {
		const loop = { id, plan, attempts: new Map(), toolRuns: [] };
		this.running.set(id, loop);
		const run = await execute(
			plan,
			plan.items.map((_turns, item) => ({ text: `${id} ${item}` })),
		);
		expect([run.error, run.json('Agent').length]).toEqual([undefined, plan.items.length]);
		expect(loop.toolRuns).toEqual([...new Set(loop.toolRuns)]);
		run
			.json('Agent')
			.forEach((json, item) => this.checkItem(loop, item, json, run.json('Stored')[item]));
		this.tally.toolRuns += loop.toolRuns.length;
		this.running.delete(id);
	}

	/** `execute(plan, items)` runs one loop to its end. Resolves to the figures. */
	async run({ loops, atOnce, tools = Object.keys(TOOLS) }, execute) {
		const failures = [];
		const plans = faultPlans(SEED, loops, tools).entries();
		const work = async () => {
			for (const [id, plan] of plans) {
				await this.runPlan(id, plan, execute).catch((error) =>
					failures.push(`Loop ${id}: ${error.message}\nin ${JSON.stringify(plan)}`),
				);
				if (id % 500 === 499)
					process.stdout.write(`${id + 1} loops, ${failures.length} failures\n`);
			}
		};
		await Promise.all(Array.from({ length: atOnce }, work));
		const { tally } = this;
		const figures = {
			loops,
			seed: SEED,
			...tally,
			outcomes: countBy(tally.outcomes),
			faults: countBy(tally.faults),
		};
		expect(failures).toEqual([]);
		expect(Object.keys(figures.faults).sort()).toEqual(Object.keys(FAULTS).sort());
		return figures;
	}
}
