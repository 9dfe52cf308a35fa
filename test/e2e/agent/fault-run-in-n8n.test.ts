// The fault run in a whole n8n, which adds Code nodes and saved pauses. A loop takes a second of its time.
import { randomUUID } from 'node:crypto';

import { FaultRun } from '../../support/faultRun';
import { until } from '../../support/script';
import { base, webhook } from '../../support/stockNodes';
import { Flow } from '../../support/workflow';
import { post } from '../support/client';
import { useN8n } from '../support/suite';

const SILENT_SECONDS = 8;

const suite = useN8n();
const faults = new FaultRun();

beforeAll(() => faults.open(suite.server));
afterAll(() => faults.vendor?.close());

test('in 30 loops every item gets the right answer or a named error, and nothing happens twice', async () => {
	const { url, apiKey } = faults.vendor;
	const credentials = { openAiApi: await suite.n8n.credential('openAiApi', { url, apiKey }) };
	await faults.run({ loops: 30, atOnce: 8 }, async (plan, items) => {
		const path = randomUUID();
		const flow = new Flow();
		flow.nodes = [];
		flow
			.add('Hook', ...webhook(path, plan.streaming ? 'streaming' : 'onReceived'))
			.add('Start', ...base('splitOut', 1, { fieldToSplitOut: 'body.items' }))
			.wire('Hook', 'Start');
		const workflow = await suite.deploy(faults.build(flow, plan, credentials, SILENT_SECONDS));
		const reply = await post(workflow.webhookUrl(path), { items });
		let execution;
		await until(async () => ([execution] = await suite.n8n.executionsOf(workflow.id)).length);
		return await suite.finish(execution.id).finally(() => reply.body?.cancel());
	});
}, 400_000);
