import { connect } from './n8n';

const start = { name: 'Start', type: 'n8n-nodes-base.manualTrigger', typeVersion: 1 };
const after = (type, typeVersion, parameters) => ({
	nodes: [start, { name: 'Next', type: `n8n-nodes-base.${type}`, typeVersion, parameters }],
	connections: { Start: { main: [[{ node: 'Next', type: 'main', index: 0 }]] } },
});

describe('the n8n that the tests run on', () => {
	let n8n;
	beforeAll(async () => (n8n = await connect()));

	it('starts a workflow with the given items and stored binary data', async () => {
		const data = {
			data: Buffer.from('héllo').toString('base64'),
			mimeType: 'text/plain',
			fileName: 'a.txt',
		};
		const items = [{ json: { n: 1 }, binary: { data } }, { json: { n: 2 } }];
		const run = await n8n.run(after('code', 2, { jsCode: 'return $input.all();' }), { items });
		expect(run.status).toBe('success');
		expect(run.json('Next')).toEqual([{ n: 1 }, { n: 2 }]);
		expect(run.items('Start')[0].binary.data.id).toMatch(/^filesystem/);
		expect(String(await run.binary(run.items('Next')[0], 'data'))).toBe('héllo');
	});

	it('reports a failure with its node', async () => {
		const run = await n8n.run(after('stopAndError', 1, { errorMessage: 'No luck' }));
		expect(run).toMatchObject({ status: 'error', error: { message: 'No luck', node: 'Next' } });
	});

	it('sees an execution pause, and stops it', async () => {
		const workflow = await n8n.deploy(after('wait', 1.1, { resume: 'webhook', options: {} }));
		const id = await workflow.start();
		expect((await n8n.execution(id, { until: 'waiting' })).status).toBe('waiting');
		await n8n.stop(id);
		expect((await n8n.execution(id)).status).toBe('canceled');
	});
});
