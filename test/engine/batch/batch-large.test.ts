import { say } from '../../stand-in';
import { useEngine } from '../../support/engine';
import { inSequence, resources } from '../../support/resources';
import { generation } from '../../support/workflow';

const engine = useEngine({ checkSpec: false, keepBodies: false });

test('50,001 items make two batches, and each gets its own result, in order', async () => {
	const model = engine.server.model(({ userText }) => say(userText), { reasoning: false });
	const items = Array.from({ length: 50_001 }, (_, at) => ({ json: { text: `Q${at}` } }));
	const batches = (await engine.run(generation(model, { options: { batch: true } }), items)).json(
		'Generation',
	);
	expect(batches.map(({ requests }) => requests)).toEqual([50_000, 1]);

	for (const { batch_id } of batches) await engine.server.endBatch(batch_id);
	const flow = inSequence({ Results: resources('batch', 'getResults') });
	const results = (
		await engine.run(
			flow,
			batches.map((json) => ({ json })),
		)
	).json('Results');
	expect(results).toHaveLength(items.length);
	expect(results.find(({ key, text }, at) => key !== at || text !== `Q${at}`)).toBeUndefined();
}, 300_000);
