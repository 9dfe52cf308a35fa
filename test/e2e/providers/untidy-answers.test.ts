// Answers that need tidying, in real n8n. The wide tables of both kinds run on the in-process engine.
import { say } from '../../stand-in';
import { generation } from '../../support/workflow';
import { onModels, useVendors } from '../support/subNodes';
import { useN8n } from '../support/suite';

const suite = useN8n();
const vendors = useVendors(suite);

test.each([
	[['It', 'It arrives', 'It arrives on Friday.'], 'It arrives on Friday.'],
	[['Chorus', 'Verse', 'Chorus'], 'Chorus\n\nVerse\n\nChorus'],
])('the messages %j are one answer', async (texts, text) => {
	const run = await suite.run(generation(suite.server.model([texts.map((each) => say(each))])));
	expect(run.error ?? run.json('Generation')).toMatchObject([{ text }]);
});

test("a sub-node's structured answer is read out of its prose, and asked for again where it is ambiguous", async () => {
	const model = vendors.model('anthropic', ({ userText }) =>
		say(
			userText === 'Hello'
				? '{"status":"open"} or {"status":"done"}'
				: 'I have what I need.\n\n{"status":"done"}',
		),
	);
	const structuredOutput = { values: { define: 'example', example: '{"status":"a"}' } };
	const flow = generation('', { options: { structuredOutput } }, { typeVersion: 2 });
	const run = await suite.run(onModels(flow, model, 'Generation'));
	expect(run.error ?? run.json('Generation')).toMatchObject([{ output: { status: 'done' } }]);
	expect(model.requests).toHaveLength(2);
});
