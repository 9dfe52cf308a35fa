// Each kind of export in test/fixtures/inputs/expected.json, with others of that kind.
import { readFileSync } from 'node:fs';

import { functionsFromOpenApi } from '../../../lib/tools/openapi/fromOpenApi';
import { assistant, gistsOf, readFile, user } from '../../support/chats';

const folder = `${__dirname}/../../fixtures/inputs`;
const expected = JSON.parse(readFileSync(`${folder}/expected.json`, 'utf8'));
const histories = Object.keys(expected).filter((name) => !name.startsWith('openapi'));
const WARNED = { 'flat-branches.json': /answered again/, 'reasoning-in-details.json': /thinking/ };

test.each(histories)('the file %s', async (name) => {
	const [chat, ...others] = await readFile(readFileSync(`${folder}/${name}`));
	expect([gistsOf(chat), others]).toEqual([expected[name], []]);
	expect(chat.warnings).toEqual(WARNED[name] ? [expect.stringMatching(WARNED[name])] : []);
});

test('a read-only parameter is offered, and a read-only field of the body is not', async () => {
	const document = JSON.parse(readFileSync(`${folder}/openapi-read-only-parameter.json`, 'utf8'));
	const schema = { $ref: '#/components/schemas/Boat' };
	const properties = { id: { type: 'integer', readOnly: true }, name: { type: 'string' } };
	document.components = { schemas: { Boat: { type: 'object', properties } } };
	document.paths['/boats'] = {
		post: {
			operationId: 'find',
			parameters: [{ name: 'like', in: 'query', style: 'deepObject', schema }],
			requestBody: { content: { 'application/json': { schema } } },
		},
	};
	const { functions, warnings } = await functionsFromOpenApi(document, 'Document');
	expect(functions.map(({ name }) => name)).toEqual(['find', 'find_2']);
	expect(warnings).toEqual([expect.stringMatching(/'find'.*POST \/boats is 'find_2'/)]);
	expect(functions[0].parameters.required).toEqual(['id']);
	const { properties: args, $defs } = functions[1].parameters;
	const fieldsOf = ({ $ref }) => Object.keys($defs[$ref.split('/').at(-1)].properties);
	expect([fieldsOf(args.like), fieldsOf(args.body)]).toEqual([['id', 'name'], ['name']]);
});

const [Q, A, Q2, A2, OLD] = [
	'Any kayaks?',
	'Yes, four.',
	'And canoes?',
	'On weekends.',
	'An old try.',
];
const ONE = [`user: ${Q}`, `assistant: ${A}`];
const TWO = [...ONE, `user: ${Q2}`, `assistant: ${A2}`];
const CALLED = [ONE[0], 'call: stock', 'result: 4 free', ONE[1]];
const linked = (id, parent_id, message, more = {}) => ({ id, parent_id, ...message, ...more });
const BRANCHED = /answered again/;

test.each([
	[
		'replies in replies',
		{
			prompt: {
				role: 'prompter',
				text: Q,
				replies: [
					{ role: 'assistant', text: OLD, replies: [] },
					{ role: 'assistant', text: A, replies: [] },
				],
			},
		},
		ONE,
		BRANCHED,
	],
	[
		'a current message',
		{
			currentId: 'b',
			messages: {
				c: linked('c', 'a', assistant(OLD)),
				b: linked('b', 'a', assistant(A)),
				a: linked('a', null, user(Q)),
			},
		},
		ONE,
		BRANCHED,
	],
	[
		'an edited first question',
		[
			linked('a', '00', user(OLD)),
			linked('b', 'a', assistant(OLD)),
			linked('c', '00', user(Q)),
			linked('d', 'c', assistant(A)),
		],
		ONE,
		BRANCHED,
	],
	[
		'an older answer that was followed up',
		[
			linked('a', null, user(Q)),
			linked('b', 'a', assistant(A)),
			linked('c', 'a', assistant(OLD)),
			linked('d', 'b', user(Q2)),
			linked('e', 'd', assistant(A2)),
		],
		TWO,
		BRANCHED,
	],
	[
		'links from answers alone',
		[
			linked('a', null, user(Q)),
			linked('b', 'a', assistant(A)),
			linked('c', null, user(Q2)),
			linked('d', 'c', assistant(A2)),
		],
		TWO,
	],
	[
		'turns with parents',
		[
			linked('a', null, { query: Q, answer: A }),
			linked('b', 'a', { query: Q2, answer: OLD }),
			linked('c', 'a', { query: Q2, answer: A2 }),
		],
		TWO,
		BRANCHED,
	],

	['a text in, a message out', { input: Q, output: assistant(A) }, ONE],
	['a wrapped answer', { input: { messages: [user(Q)] }, output: { content: A } }, ONE],
	['wrapped texts', { inputs: { question: Q }, outputs: { answer: A } }, ONE],
	[
		'an output that repeats the input',
		{ inputs: { messages: [user(Q)] }, outputs: { messages: [user(Q), assistant(A)] } },
		ONE,
	],
	[
		'JSON text on both sides',
		{
			'gen_ai.input.messages': JSON.stringify([user(Q)]),
			'gen_ai.output.messages': JSON.stringify([assistant(A)]),
		},
		ONE,
	],
	['an answer beside the messages', { messages: [user(Q)], answer: A }, ONE],
	[
		'a last turn beside the history',
		{ history: [user(Q), assistant(A)], instruction: Q2, output: A2 },
		TWO,
	],
	[
		'a prompt that repeats the first message',
		{ prompt: Q, response: A, messages: [user(Q), assistant(A)] },
		ONE,
	],
	[
		"a session's traces",
		[
			{ sessionId: 's', input: [user(Q)], output: A },
			{ sessionId: 's', input: [user(Q), assistant(A), user(Q2)], output: A2 },
		],
		TWO,
		/earlier copies/,
	],

	['pairs without speakers', { history: [[Q, A]] }, ONE, /guessed to be the question/],
	['lines with labels', [`Me: ${Q}`, `AI: ${A}`], ONE],
	['a transcript', `You: ${Q}\n\nBot: ${A}\n`, ONE],
	[
		'one known label',
		[
			['You', Q],
			['Sam', A],
		],
		ONE,
		/'Sam' was guessed to be the assistant/,
	],
	[
		'longer labels',
		`speaker,text\nCustomer 1,${Q}\nCustomer Service,"${A}"\nCustomer 1,${Q2}\nSupport Bot,${A2}`,
		TWO,
		/guessed/,
	],
	["Twilio's directions", `Direction,Body\ninbound,${Q}\noutbound-api,"${A}"`, ONE],
	['other headers', `Customer Question;Agent Answers\n${Q};${A}`, ONE],
	['a list for each column', { speaker: ['user', 'bot'], utterance: [Q, A] }, ONE],
	[
		'lists of inputs and responses',
		{ past_user_inputs: [Q, Q2], generated_responses: [A, A2] },
		TWO,
	],

	[
		'a type beside a turn',
		[
			{ question: Q, answer: A, type: 'system' },
			{ question: Q2, answer: A2, source: 'tool' },
		],
		TWO,
	],
	['an author beside a turn', [{ prompt: Q, completion: A, author: 'admin' }], ONE],
	[
		'a source beside a flag',
		[
			{ is_user: true, source: 'api', text: Q },
			{ is_user: false, source: 'user', text: A },
		],
		ONE,
	],
	[
		'a model beside an empty answer',
		[{ prompt: Q, response: '', model: 'gpt-4o', user: 'ann' }],
		[ONE[0]],
	],

	[
		"Dify's thoughts",
		[
			{
				query: Q,
				answer: A,
				agent_thoughts: [
					{ tool: 'stock', tool_input: '{"a":1}', observation: '4 free' },
					{ tool: '', thought: A },
				],
			},
		],
		CALLED,
	],
	[
		'intermediate steps',
		{
			input: Q,
			output: A,
			intermediateSteps: [{ action: { tool: 'stock', toolInput: 'kayak' }, observation: '4 free' }],
		},
		CALLED,
	],
	[
		'calls with their results',
		[user(Q), { ...assistant(A), tool_calls: [{ name: 'stock', args: {}, result: '4 free' }] }],
		CALLED,
	],
	[
		'calls in markup',
		[
			user(Q),
			assistant(
				`<details type="tool_calls" name="stock" arguments="&quot;{}&quot;" result="&quot;4 free&quot;">\n<summary>Tool Executed</summary>\n</details>\n${A}`,
			),
		],
		CALLED,
	],

	['thinking in tags', [user(Q), assistant(`<think>Let me see.</think>\n${A}`)], ONE, /thinking/],
	[
		'a hollow system prompt',
		{
			system: [],
			systemInstruction: { role: 'user', parts: [{ text: '' }] },
			messages: [user(Q), assistant(A)],
		},
		ONE,
	],
	[
		'hollow content',
		[user(Q), assistant({}), assistant([{}]), { role: 'assistant', content: {}, text: A }],
		ONE,
		/without content/,
	],
	[
		'a text beside its format',
		[
			{ from: 'user', body: { contentType: 'text', content: Q } },
			{ from: 'bot', text: { body: A } },
		],
		ONE,
	],
	[
		'a last turn that repeats a question',
		{ history: [user(Q), assistant(A)], question: Q, answer: A2 },
		[...ONE, ONE[0], `assistant: ${A2}`],
	],
	[
		'a last turn that is in the list',
		{ history: [user(Q), assistant(A)], question: Q, answer: A },
		ONE,
	],
	[
		'a text among metadata',
		{ source: { body: Q2 }, messages: [user(Q), assistant(A)] },
		ONE,
		/source.body/,
	],
	[
		'a prompt among settings',
		{ params: { system: 'Be brief.', input: 'text' }, messages: [user(Q), assistant(A)] },
		ONE,
		/in 'params.system'\./,
	],
	[
		'a summary of the chat',
		{
			subject: 'About boats',
			summary: 'They talk about boats.',
			messages: [user(Q), assistant(A)],
		},
		ONE,
	],
	[
		'numbered directions',
		[
			{ message_type: 0, content: Q, sender: { type: 'contact' } },
			{ message_type: 1, content: A, sender: { type: 'user' } },
		],
		ONE,
	],
	[
		'a transcript with a third speaker',
		`User: ${Q}\nMax: Me too\nBot: ${A}`,
		[`${ONE[0]}\nMax: Me too`, ONE[1]],
		/'Max' stayed/,
	],
	['a transcript of me and you', `Me: ${Q}\nYou: ${A}`, ONE, /guessed/],
	[
		'buttons under an answer',
		[user(Q), { ...assistant(A), actions: [{ name: 'Book', response: 'Booked it.' }] }],
		ONE,
		/actions/,
	],
	[
		'definitions beside an answer',
		[user(Q), { ...assistant(A), tools: [{ tool: 'stock', description: 'Counts', params: {} }] }],
		ONE,
	],
	[
		'a prompt in a table of turns',
		[
			{ role: 'system', prompt: 'Be brief.', response: '' },
			{ role: 'user', prompt: Q, response: A },
		],
		['system: Be brief.', ...ONE],
	],
	[
		'a thread under its first message',
		[
			linked('a', null, user(Q)),
			linked('b', 'a', assistant(A)),
			linked('c', 'a', user(Q2)),
			linked('d', 'a', assistant(A2)),
		],
		TWO,
	],
	[
		'a question that is the name of a role',
		[
			['agent', A],
			[Q2, A2],
		],
		['user: agent', ...TWO.slice(1)],
		/guessed/,
	],
	[
		'markup that is talked about',
		[user(Q), assistant('Use <details type="reasoning"> for that.')],
		[ONE[0], 'assistant: Use <details type="reasoning"> for that.'],
	],
])('%s', async (...[, value, gists, warning]) => {
	const [chat, ...others] = await readFile(
		typeof value === 'string' ? value : JSON.stringify(value),
	);
	expect([gistsOf(chat), others]).toEqual([gists, []]);
	expect(chat.warnings.filter((each) => !warning?.test(each))).toEqual([]);
	expect(chat.warnings.length > 0).toBe(Boolean(warning));
});

test('a tree is read however deep it is', async () => {
	let children = [];
	for (let n = 200; n > 0; n--)
		children = [{ ...(n % 2 ? user : assistant)(`Text ${n}`), children }];
	const [{ items, warnings }] = await readFile(JSON.stringify({ messages: children }));
	expect([items.length, items.at(-1), warnings]).toEqual([200, assistant('Text 200'), []]);
});

test("the name of a customer's agent is no answer", async () => {
	await expect(readFile(`customer,agent,message\nAnn,Bob,${Q}`)).rejects.toThrow(/chat/);
});
