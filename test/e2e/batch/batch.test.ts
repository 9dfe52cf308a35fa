// The Batch API in real n8n. test/engine/batch has the many cases.
import { fault, reply, say } from '../../stand-in';
import { inSequence, resources } from '../../support/resources';
import { generation } from '../../support/workflow';
import { useN8n } from '../support/suite';
import { importTemplate } from '../support/templates';

const suite = useN8n();

test('nightly-batch waits for its batch, sets failures apart, and adds up the cost', async () => {
	const usage = { input_tokens: 1_000_000, output_tokens: 0, total_tokens: 1_000_000 };
	const rating = { sentiment: 'positive', needs_reply: false };
	const job = await importTemplate(suite, 'nightly-batch', ({ userText }) => {
		if (userText.includes('leaked')) return fault.status(400, { message: 'Too odd.' });
		return reply(say(userText.includes('cord') ? 'Not JSON' : JSON.stringify(rating)), { usage });
	});
	const run = await job.start('Every Night');
	expect([run.json('Check').map(({ status }) => status), run.json('Rated Rows')]).toEqual([
		['in_progress', 'completed'],
		[{ id: 'R-101', ...rating }],
	]);
	expect(run.json('Failed Rows')).toEqual([
		{ id: 'R-102', cause: 'Too odd.' },
		{ id: 'R-103', cause: expect.stringContaining('Structured Output') },
	]);
	// Two answers at half the price cost what one ordinary answer does.
	const ordinary = await suite.run(generation(job.model, { options: { includeCost: true } }));
	expect(run.json('Cost Report')).toEqual([
		{ requests: 3, rated: 1, cost_usd: ordinary.json('Generation')[0].cost },
	]);
});

test('a retry of a failed execution keeps the batch that was made, and an expired one names the rest', async () => {
	const { n8n, server } = suite;
	const models = [0, 1].map(() => server.model(({ userText }) => say(userText)));
	const items = [0, 1, 2, 3].map((id) => ({
		json: { id, text: `Q${id}`, model: models[id % 2].name },
	}));
	const before = server.batches().length;
	let creates = 0;
	const stop = server.intercept(({ method, path }) =>
		method === 'POST' && path.endsWith('/batches') && ++creates === 2
			? fault.status(400)
			: undefined,
	);
	const options = { batch: true, batchKey: '={{ $json.id * 10 }}' };
	const failed = await suite.run(generation('={{ $json.model }}', { options }), items);
	expect(failed.error.description).toContain(server.batches().at(-1).id);

	await server.endBatch(server.batches().at(-1).id);
	const { id } = await n8n.rest('POST', `/executions/${failed.id}/retry`, {});
	const submitted = (await n8n.execution(id)).items('Generation');
	stop();
	expect(submitted.map(({ json }) => json.batch_id)).toEqual(
		server
			.batches()
			.slice(before)
			.map((batch) => batch.id),
	);

	await server.endBatch(submitted[1].json.batch_id, { status: 'expired', finished: 1 });
	const flow = inSequence({ Results: resources('batch', 'getResults') });
	expect(
		(
			await suite.run(
				flow,
				submitted.map(({ json }) => ({ json })),
			)
		).json('Results'),
	).toMatchObject([
		{ key: 0, text: 'Q0' },
		{ key: 10, text: 'Q1' },
		{ key: 20, text: 'Q2' },
		{ details: { key: 30, code: 'batch_expired' } },
	]);
});
