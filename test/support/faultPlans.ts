// The fault run's loops: their tools, their calls, and the faults that meet their requests.
import fc from 'fast-check';

import { fault } from '../stand-in';
import { base, ifTrue, jsCode, loopOverItems, merge, set, waitForWebhook } from './stockNodes';

export const MAX_RETRIES = 2;

export const FAULTS = {
	'429': () => fault.status(429, { retryAfter: 0 }),
	'5xx': () => fault.status(500),
	'HTML page': () => fault.html(502),
	'failed response': () => fault.failed(),
	'dropped before landing': () => fault.drop(),
	'dropped after landing': fault.dropAfter,
	'cut stream or body': fault.cutStream,
	stall: () => fault.stall(),
};

const NOTHING = { result: null, note: 'The tool returned nothing.' };
const isEven = (q) => Number(q.at(-1)) % 2 === 0;
const twoRows = (q) => [1, 2].map((n) => ({ q, n }));

/** What the tools' server gives, by the first part of the path. */
export const REPLIES = {
	one: (q) => ({ q }),
	none: () => [],
	two: twoRows,
	error: (q) => ({ status: 404, body: { message: q } }),
};

/**
 * For each tool, how to add its nodes to a `Branch`, and what the model should get. `fetch` makes the
 * node whose runs the server counts. The first five take their calls together.
 */
export const TOOLS = {
	oneRow: [(branch, fetch) => branch.add(fetch('one')), (q) => ({ q })],
	noRows: [(branch, fetch) => branch.add(fetch('none')), () => NOTHING],
	manyRows: [(branch, fetch) => branch.add(fetch('two')), twoRows],
	error: [
		(branch, fetch) => branch.add(fetch('error', { onError: 'continueRegularOutput' })),
		(q) => expect.objectContaining({ error: expect.stringContaining(q) }),
	],
	filter: [
		(branch, fetch) => branch.then(fetch('one'), ifTrue('$json.q.slice(-1) % 2 === 0')),
		(q) => (isEven(q) ? { q } : NOTHING),
	],
	limit: [(branch, fetch) => branch.then(fetch('two'), base('limit', 1, {})), (q) => ({ q, n: 1 })],
	aggregate: [
		(branch, fetch) =>
			branch.then(fetch('two'), base('aggregate', 1, { aggregate: 'aggregateAllItemData' })),
		(q) => ({ data: twoRows(q) }),
	],
	code: [
		(branch, fetch) =>
			branch.then(
				fetch('two'),
				jsCode('return [{ q: $input.first().json.q, rows: items.length }]'),
			),
		(q) => ({ q, rows: 2 }),
	],
	merge: [
		(branch, fetch) => (branch.add(fetch('two')), branch.split('$json.n > 0', merge())),
		twoRows,
	],
	loopOverItems: [
		(branch, fetch) => {
			branch.add(fetch('two'));
			const each = branch.add(loopOverItems());
			branch.flow.wire(branch.add(set('$json'), [[each, 1]]), each);
			branch.ends = [each];
		},
		twoRows,
	],
	wait: [
		(branch, fetch) => branch.then(fetch('one'), waitForWebhook(), set(`$('wait 1').first().json`)),
		(q) => ({ q }),
	],
};

const oneAttempt = fc.oneof(
	{ weight: 7, arbitrary: fc.constant(undefined) },
	{ weight: 3, arbitrary: fc.constantFrom(...Object.keys(FAULTS)) },
);
const oneTurn = fc.record({
	calls: fc.array(fc.nat(11), { minLength: 1, maxLength: 4 }),
	// One more than the retries, as a kept connection that breaks earns a further attempt.
	faults: fc.array(oneAttempt, { minLength: MAX_RETRIES + 2, maxLength: MAX_RETRIES + 2 }),
});
const onePlan = (tools) =>
	fc.record({
		setup: fc.constantFrom(
			{ state: 'replay' },
			{ state: 'previousResponse' },
			{ state: 'conversation' },
			{ state: 'memoryNode' },
			{ state: 'memoryNode', authentication: 'modelNode' },
		),
		streaming: fc.boolean(),
		ownGenerators: fc.boolean(),
		tools: fc.array(fc.constantFrom(...tools), { minLength: 1, maxLength: 4 }),
		items: fc.array(fc.array(oneTurn, { minLength: 1, maxLength: 4 }), {
			minLength: 1,
			maxLength: 3,
		}),
	});

export const faultPlans = (seed, numRuns, tools) =>
	fc.sample(fc.noBias(onePlan(tools)), { seed, numRuns });
