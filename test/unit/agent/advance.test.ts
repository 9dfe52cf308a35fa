// One item's way through the pure state machine, with a failure at every step and every kind of retry.
import fc from 'fast-check';

import { callIdOf, isToolOutput, findOpenCalls } from '../../../lib/history/items';
import { advance } from '../../../lib/agent/advance';
import { DEFAULT_LIMITS } from '../../../lib/agent/limits';
import { isNotStarted, threadOf } from '../../../lib/agent/state';
import { failureWithWork } from '../../../lib/n8n/host/resultFields';
import { toRequestState, newThread } from '../../../lib/agent/thread';
import { prepareSchema } from '../../../lib/tools/prepareSchema';
import { call, say } from '../../stand-in';

const MEMORIES = ['replay', 'memoryNode', 'previousResponse', 'conversation'];
/** In place; from the saved execution; and from there, with the Message corrected. */
const RETRIES = ['none', 'retryOnFail', 'execution', 'savedWorkflow'];

const failure = { message: 'It broke', fix: 'Try again.', details: {} };
const stored = (value) => JSON.parse(JSON.stringify(value));
const isQuestion = ({ role, content }) => role === 'user' && content.startsWith('Question');

function freeze(value) {
	if (typeof value === 'object' && value !== null)
		Object.values(Object.freeze(value)).forEach(freeze);
	return value;
}

let format;
beforeAll(async () => {
	const written = { type: 'object', properties: { ok: { type: 'boolean' } }, required: ['ok'] };
	format = { name: 'answer', written, schema: await prepareSchema(written, { label: 'Shape' }) };
});

/** The model, the tools and the stores around one item. Step number n fails where `failAt` has n. */
class World {
	progress = { at: 'new' };
	steps = 0;
	version = 1;
	/** Each reply that was paid for, by its place in the script. */
	paid = [];
	toolRuns = [];
	conversations = new Map();
	/** What the model had before it on its latest turn. */
	context = [];
	memory = [];

	constructor(
		readonly plan,
		readonly failAt,
	) {}

	send(event) {
		this.progress = freeze(advance(this.progress, event));
	}

	/** Whether this step fails, which it then has. */
	breaks(requestState?) {
		if (!this.failAt.includes(this.steps++)) return false;
		this.send({ kind: 'failed', failure, requestState });
		return true;
	}

	open() {
		const { memory } = this.plan;
		const start =
			memory === 'memoryNode'
				? { state: 'replay', memory: { session: 's', unsaved: [] } }
				: { state: memory };
		this.send({ kind: 'opened', thread: newThread(start) });
	}

	start() {
		// Like a Message with a clock in it, this is never the same twice.
		const items = [{ role: 'user', content: `Question ${this.version} at ${this.steps}` }];
		this.send({ kind: 'started', earlier: [], items, stamp: String(this.version) });
	}

	replyTo(context) {
		const replies = context.filter(({ reply }) => reply !== undefined);
		const place = new Set(replies.map(({ reply }) => reply)).size;
		const count = this.plan.turns[place];
		const isMiss = place < this.plan.turns.length + this.plan.misses;
		const output = count
			? Array.from({ length: count }, (_call, n) =>
					call('a', {}, { callId: `${this.version}.${place}.${n}` }),
				)
			: [say(isMiss ? 'Prose' : '{"ok":true}')];
		this.paid.push(`${context.findLast(isQuestion).content.split(' at ')[0]}: ${place}`);
		this.context = context;
		expect(findOpenCalls(context)).toEqual([]);
		return output.map((item, n) => ({
			...item,
			id: `item_${this.paid.length}_${n}`,
			reply: place,
		}));
	}

	/** As the provider does it: a reply that has landed is read back, but only if the requestState is unsure. */
	askInConversation(requestState) {
		if (!requestState.conversationId) {
			Object.assign(requestState, {
				conversationId: `c${this.conversations.size}`,
				lastItemId: null,
				startItemId: null,
			});
			this.conversations.set(requestState.conversationId, []);
		}
		const items = this.conversations.get(requestState.conversationId);
		const added = items.slice(items.findIndex(({ id }) => id === requestState.lastItemId) + 1);
		const landed = added.findLastIndex(({ sent }) => sent === JSON.stringify(requestState.pending));
		if (requestState.isUnsure && landed >= 0)
			return added.slice(landed + 1).filter(({ reply }) => reply !== undefined);
		// A corrected Message starts a new exchange, and the provider closes what the old one left open.
		const isNew = requestState.pending.some(isQuestion);
		const exchange = isNew ? [] : items.slice(items.findLastIndex(isQuestion));
		const output = this.replyTo([...exchange, ...requestState.pending]);
		items.push(
			...requestState.pending.map((item) => ({
				...item,
				sent: JSON.stringify(requestState.pending),
			})),
			...output,
		);
		return output;
	}

	ask() {
		const requestState = toRequestState(this.progress.thread);
		if (this.breaks(requestState)) return;
		const earlier =
			requestState.state === 'replay'
				? requestState.history
				: requestState.responseId
					? this.chain
					: [];
		const output =
			requestState.state === 'conversation'
				? this.askInConversation(requestState)
				: this.replyTo([...earlier, ...requestState.pending]);
		// Only a conversation can give back a reply that was lost on its way.
		if (requestState.state === 'conversation' && this.breaks({ ...requestState, isUnsure: true }))
			return;
		this.chain = [...this.context, ...output];
		const calls = output.filter(({ type }) => type === 'function_call');
		const parsed = {
			id: 'resp',
			text: output[0].content?.[0].text ?? '',
			calls,
			output,
			findings: {},
		};
		const rules = {
			limits: DEFAULT_LIMITS,
			runsCalls: true,
			format,
			shapeRetries: this.plan.shapeRetries,
		};
		this.send({ kind: 'replied', requestState, parsed, files: [], rules });
	}

	runCall(open) {
		this.toolRuns.push(callIdOf(open.call));
		const answer = { type: 'function_call_output', call_id: callIdOf(open.call), output: 'ok' };
		this.send({ kind: 'called', changes: new Map([[open, { answer }]]) });
	}

	step() {
		const { at, thread, calls, answer } = this.progress;
		if (at === 'asking') return this.ask();
		if (this.breaks()) return;
		if (at === 'new') return thread ? this.start() : this.open();
		if (at === 'calling')
			return calls.some(isNotStarted)
				? this.runCall(calls.find(isNotStarted))
				: this.send({ kind: 'answered' });
		this.memory.push(...(thread.memory?.unsaved ?? []));
		this.send({ kind: 'finished', output: { json: answer.fields } });
	}

	run() {
		const { retry, tries } = this.plan;
		for (let left = retry === 'none' ? 0 : tries; ; left--) {
			while (!['done', 'failed'].includes(this.progress.at)) this.step();
			if (this.progress.at === 'done' || left === 0) return this;
			if (retry !== 'retryOnFail') this.progress = stored(this.progress);
			const isUnanswered = (threadOf(this.progress)?.turn ?? 0) === 0;
			if (retry === 'savedWorkflow' && isUnanswered) this.version++;
			this.send({ kind: 'retried' });
		}
	}
}

const once = (list) => expect(list).toEqual([...new Set(list)]);

function check(plan, failAt) {
	const world = new World(plan, failAt).run();
	const { progress, context, memory } = world;
	once(world.toolRuns);
	once(world.paid);
	for (const items of [context, memory, ...world.conversations.values()]) {
		once(items.filter(isQuestion).map(({ content }) => content.split(' at ')[0]));
		once(items.filter(isToolOutput).map(callIdOf));
	}
	expect(world.conversations.size).toBeLessThanOrEqual(1);

	if (progress.at === 'failed') {
		expect(failureWithWork(progress, true).message).toMatch(/It broke|does not match/);
		expect(memory).toEqual([]);
		const setbacks = failAt.length + Math.max(0, plan.misses - plan.shapeRetries);
		return expect(plan.retry === 'none' || plan.tries < setbacks).toBe(true);
	}
	expect(progress.output.json).toEqual({ json_output: { ok: true } });
	expect(context.findLast(isQuestion).content).toContain(`Question ${world.version}`);
	expect(context.filter(isToolOutput)).toHaveLength(plan.turns.reduce((a, b) => a + b, 0));
	if (plan.memory === 'memoryNode')
		expect(memory.filter(({ role }) => role).map(({ role }) => role)).toEqual([
			'user',
			'assistant',
		]);
}

const plans = fc.record({
	turns: fc.array(fc.integer({ min: 1, max: 3 }), { maxLength: 3 }),
	misses: fc.nat(2),
	shapeRetries: fc.nat(2),
	tries: fc.integer({ min: 1, max: 5 }),
});

describe.each(MEMORIES)('under %s', (memory) => {
	test.each(RETRIES)('with the retry %s, nothing happens twice and the item ends', (retry) => {
		const property = fc.property(plans, fc.array(fc.nat(6), { maxLength: 2 }), (shape, gaps) => {
			const plan = { ...shape, memory, retry };
			const { steps } = new World({ ...plan, retry: 'retryOnFail', tries: 9 }, []).run();
			for (let first = 0; first <= steps; first++)
				check(plan, [first, ...gaps.map((gap) => first + 1 + gap)]);
		});
		fc.assert(property, { seed: 19, numRuns: 25 });
	});
});

test('an event that cannot happen in a state is refused', () => {
	expect(() => advance({ at: 'new' }, { kind: 'answered' })).toThrow("'new' cannot be 'answered'");
});
