import { setTimeout as sleep } from 'node:timers/promises';

import { call } from '../../stand-in';
import { useEngine } from '../../support/engine';
import { report, reported } from '../../support/script';
import { loop } from '../../support/workflow';

const engine = useEngine();

/** A sub-node like n8n's Workflow tool: it takes its run number when supplied, and logs its input later. */
const slowStarter = (whenStarted) => ({
	description: {
		name: 'slowStarter',
		version: 1,
		inputs: [],
		outputs: ['ai_tool'],
		properties: [{ displayName: 'Who', name: 'who', type: 'string', default: '' }],
	},
	async supplyData() {
		const runIndex = this.getNextRunIndex();
		const invoke = async (args) => {
			await sleep(200);
			const context = this.cloneWith({ runIndex, inputData: [[{ json: args }]] });
			await whenStarted();
			return context.getNodeParameter('who', 0);
		};
		const schema = { type: 'object', properties: { who: { type: 'string' } } };
		return { response: { name: 'Find', description: 'Finds', schema, invoke } };
	},
});

async function callTwice(whenStarted) {
	const model = engine.server.model([['ann', 'bob'].map((who) => call('Find', { who })), report]);
	const flow = loop({ model })
		.unwire('Results', 'Appender')
		.add('Find', 'test.slowStarter', { who: "={{ $fromAI('who') }}" })
		.wire('Find', 'Agent', 'ai_tool');
	return await engine.run(flow, undefined, { moreNodes: () => slowStarter(whenStarted) });
}

test('two calls of a tool that is slow to start never share arguments', async () => {
	const run = await callTwice(() => {});
	expect(run.error ?? reported(run)).toEqual([['ann', 'bob']]);
});

test('once started, they run together', async () => {
	const both = Promise.withResolvers();
	let started = 0;
	const run = await callTwice(async () => {
		started += 1;
		if (started === 2) both.resolve();
		await both.promise;
	});
	expect(run.error).toBeUndefined();
});
