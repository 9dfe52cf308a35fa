import { randomUUID } from 'node:crypto';

import { call, say } from '../../stand-in';
import { binary, PDF, PNG } from '../../support/script';
import { dataTable, set } from '../../support/stockNodes';
import { addLoop, Flow, generation } from '../../support/workflow';
import { useN8n } from '../support/suite';

const suite = useN8n();

const partsOf = (items) =>
	items
		.filter(({ role }) => role === 'user')
		.flatMap(({ content }) => (typeof content === 'string' ? [{ text: content }] : content));
const recall = ({ items }) =>
	say(
		partsOf(items)
			.map(({ text, type }) => text ?? type)
			.join(' '),
	);

/** A chat that keeps `field` of each user's last answer in a Data Table. */
async function chatKeeping(field, model, parameters) {
	const tableName = `chat_${randomUUID().slice(0, 8)}`;
	const column = ['user', 'kept'].map((name) => ({ name, type: 'string' }));
	const dataTableId = { __rl: true, mode: 'name', value: tableName };
	const filters = {
		conditions: [{ keyName: 'user', keyValue: "={{ $('Start').item.json.user }}" }],
	};
	const kept = field === 'messages' ? 'JSON.stringify($json.messages)' : `$json.${field}`;
	const columns = {
		mappingMode: 'defineBelow',
		value: { user: "={{ $('Start').item.json.user }}", kept: `={{ ${kept} }}` },
	};
	await suite.run(
		new Flow()
			.add(
				'Create',
				...dataTable({ resource: 'table', operation: 'create', tableName, columns: { column } }),
			)
			.wire('Start', 'Create'),
	);
	const flow = new Flow()
		.add(
			'Load',
			...dataTable({ operation: 'get', dataTableId, filters }, { alwaysOutputData: true }),
		)
		.add(
			'Join',
			'n8n-nodes-base.code',
			{
				jsCode:
					"return [{ json: { ...$('Start').first().json, ...$input.first().json }, binary: $('Start').first().binary }]",
			},
			{ typeVersion: 2 },
		)
		.chain('Start', 'Load', 'Join');
	addLoop(flow, { model, tools: { a: set('{ ok: true }') }, parameters, from: 'Join' });
	flow
		.add('Save', ...dataTable({ operation: 'upsert', dataTableId, filters, columns }))
		.wire('Agent', 'Save');
	const deployed = await suite.deploy(flow);
	return async (user, text, files?) => {
		const run = await deployed.run([{ json: { user, text }, binary: files }]);
		expect(run.error).toBeUndefined();
		return run.json('Agent')[0];
	};
}

test.each([
	['replay', 'messages', { options: { history: '={{ $json.kept }}' } }],
	['previousResponse', 'response_id', { previousResponseId: '={{ $json.kept }}' }],
	['conversation', 'conversation_id', { conversationId: '={{ $json.kept }}' }],
])(
	"under %s two users send three messages each, and neither sees the other's",
	async (state, field, parameters) => {
		const chat = await chatKeeping(field, suite.server.model([call('a', {}), recall]), {
			state,
			...parameters,
		});
		const answers = [];
		for (const n of [1, 2, 3])
			answers.push(await Promise.all(['ann', 'bob'].map((user) => chat(user, user + n))));
		expect(answers.map((pair) => pair.map(({ text }) => text))).toEqual([
			['ann1', 'bob1'],
			['ann1 ann2', 'bob1 bob2'],
			['ann1 ann2 ann3', 'bob1 bob2 bob3'],
		]);
	},
);

test('a history with files is saved without their bytes, and a later execution sends them again', async () => {
	const model = suite.server.model([call('a', {}), recall]);
	const chat = await chatKeeping('messages', model, {
		options: { history: '={{ $json.kept }}', attachFiles: true },
	});
	const first = await chat('ann', 'look', {
		photo: binary(PNG, 'dot.png', 'image/png'),
		scan: binary(PDF, 'a.pdf'),
	});
	expect(JSON.stringify(first)).not.toContain(PNG.toString('base64'));
	const second = await chat('ann', 'again');
	expect([second.text, second.warnings]).toEqual(['look input_image input_file again', undefined]);
	expect(partsOf(model.requests.at(-1).input).slice(1, 3)).toMatchObject([
		{ image_url: `data:image/png;base64,${PNG.toString('base64')}` },
		{ file_data: `data:application/pdf;base64,${PDF.toString('base64')}` },
	]);
});

test('a conversation that an aborted run blocked is repaired on the next message', async () => {
	const [blocked] = (
		await suite.run(generation(suite.server.model([call('a', {})]), { state: 'conversation' }))
	).json('Generation');
	const next = generation(suite.server.model(recall), {
		state: 'conversation',
		conversationId: blocked.conversation_id,
	});
	expect((await suite.run(next)).json('Generation')).toMatchObject([
		{ text: 'Hello Hello', warnings: [expect.stringContaining("left the call 'a'")] },
	]);
});
