import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';

import { encode } from 'iconv-lite';

import { readHistory } from '../../../lib/history/readHistory';
import {
	A1,
	ai,
	CALL,
	human,
	Q1,
	readFile,
	S1,
	user,
	assistant,
	WITH_CALL,
} from '../../support/chats';
import { describeWithShared, sharedPath } from '../../support/sharedData';

const read = (value) => readHistory(value, 'History');
const fixture = (name) => readFileSync(join(__dirname, '../../fixtures/inputs', `history-${name}`));

const TURNED = [expect.stringMatching(/turned around/)];
const args = { sku: 'a' };
/** The same chat from a form that has no IDs for its calls. */
const withId = (call_id) => [Q1, ...CALL.map((item) => ({ ...item, call_id })), A1];

test.each([
	['redis-newest-first.json', [Q1, A1], TURNED],
	['redis-with-call.json', WITH_CALL, TURNED],
	['us-dates-desc.csv', [Q1, A1], TURNED],
	['langchain-dumps.json', WITH_CALL, []],
	['anthropic-system.json', [S1, Q1, A1], []],
	['anthropic.json', [S1, ...WITH_CALL], []],
	['vercel-ui-v4.json', WITH_CALL, []],
	['gemini.json', [Q1, A1], []],
	['sharegpt-turns.json', [Q1, A1], []],
	['n8n-memory-manager.json', [Q1, A1], []],
	['chatgpt-messages.json', [Q1, A1], []],
	['user-agent.csv', [Q1, A1], []],
	['title-row-brackets.csv', [Q1, A1], []],
	['comment-line.json', [Q1], []],
	[
		'cp1251.csv',
		[
			user(expect.stringMatching(/^Где моя посылка\?/)),
			assistant(expect.stringMatching(/^Посылка сегодня/)),
		],
		[expect.stringMatching(/windows-1251/)],
	],
])('the file %s', async (name, items, warnings) => {
	expect(await readFile(fixture(name))).toMatchObject([{ items, warnings }]);
});

const toolCalls = [{ id: 'c1', name: 'stock', args }];
const langChain = [
	['human', { content: 'Q1' }],
	['ai', { content: '', tool_calls: toolCalls }],
	['tool', { content: 'R1', tool_call_id: 'c1', name: 'stock' }],
	['ai', { content: [{ type: 'text', text: 'A1' }], tool_calls: [] }],
];
const stored = langChain.map(([type, data]) => ({ type, data }));
const flat = langChain.map(([type, data]) => ({ type, ...data, additional_kwargs: {} }));
const textParts = (role, text) => ({ role, parts: [{ type: 'text', text }] });

test.each([
	["the Postgres node's rows", flat.map((message, id) => ({ id, session_id: 's', message }))],
	[
		'rows that hold stored messages as text',
		stored.map((each, id) => ({ id, session_id: 's', message: JSON.stringify(each) })),
	],
	["MongoDB's document", { _id: { $oid: 'a1' }, sessionId: 's', messages: stored }],
	[
		"Python's dumps",
		langChain.map(([type, kwargs]) => ({
			lc: 1,
			type: 'constructor',
			id: ['langchain', 'schema', 'messages', `${type.toUpperCase()}MessageChunk`],
			kwargs,
		})),
	],
	[
		'calls under additional_kwargs',
		stored.with(1, {
			type: 'ai',
			data: {
				content: '',
				tool_calls: [],
				additional_kwargs: {
					tool_calls: [{ id: 'c1', function: { name: 'stock', arguments: '{"sku":"a"}' } }],
				},
			},
		}),
	],
	[
		"LangChain's copy of an Anthropic call, which it holds twice",
		flat.with(1, {
			...flat[1],
			content: [{ type: 'tool_use', id: 'c1', name: 'stock', input: args }],
		}),
	],
	[
		'Bedrock',
		[
			{ role: 'user', content: [{ text: 'Q1' }, { cachePoint: { type: 'default' } }] },
			{
				role: 'assistant',
				content: [{ toolUse: { toolUseId: 'c1', name: 'stock', input: args } }],
			},
			{ role: 'user', content: [{ toolResult: { toolUseId: 'c1', content: [{ text: 'R1' }] } }] },
			{ output: { message: { role: 'assistant', content: [{ text: 'A1' }] } }, stopReason: 'end' },
		],
	],
	[
		"the AI SDK's messages for the screen",
		[
			textParts('user', 'Q1'),
			{
				role: 'assistant',
				parts: [
					{ type: 'step-start' },
					{
						type: 'tool-stock',
						toolCallId: 'c1',
						state: 'output-available',
						input: args,
						output: 'R1',
					},
					{ type: 'text', text: 'A1', state: 'done' },
				],
			},
		],
	],
	[
		"the AI SDK's messages for the model",
		[
			Q1,
			assistant([{ type: 'tool-call', toolCallId: 'c1', toolName: 'stock', input: args }]),
			{
				role: 'tool',
				content: [{ type: 'tool-result', toolCallId: 'c1', output: { type: 'text', value: 'R1' } }],
			},
			A1,
		],
	],
	[
		'a log with a line for each message',
		[
			Q1,
			assistant([{ type: 'tool_use', id: 'c1', name: 'stock', input: args }]),
			user([{ type: 'tool_result', tool_use_id: 'c1', content: [{ type: 'text', text: 'R1' }] }]),
			{ type: 'message', id: 'msg_1', ...assistant([{ type: 'text', text: 'A1' }]) },
		].map((message) => ({ type: message.role, sessionId: 's', message })),
	],
	[
		'a result kept in its call',
		[Q1, { role: 'assistant', toolCalls: [{ ...toolCalls[0], result: 'R1' }] }, A1],
	],
	['a request with its response', { input: [Q1, ...CALL], output: [A1] }],
])('reads %s', (_name, value) => expect(read(value)).toEqual({ items: WITH_CALL, warnings: [] }));

test("reads the Redis node's output, whatever its field is called", () => {
	const list = stored.map((each) => JSON.stringify(each)).reverse();
	expect(read({ propertyName: list })).toEqual({ items: WITH_CALL, warnings: TURNED });
	expect(read({ propertyName: [] })).toEqual({ items: [], warnings: [] });
});

test("reads Gemini's calls, which have no IDs, in both spellings", () => {
	const { items, warnings } = read({
		system_instruction: { parts: [{ text: 'S1' }] },
		contents: [
			{ parts: [{ text: 'Q1' }] },
			{ role: 'model', parts: ['a', 'b'].map((name) => ({ functionCall: { name, args } })) },
			{
				role: 'user',
				parts: ['b', 'a'].map((name) => ({
					text: null,
					function_response: { name, response: { name } },
				})),
			},
			{ candidates: [{ content: { parts: [{ text: 'A1' }] } }] },
		],
	});
	const [a, b] = items.slice(2, 4).map(({ call_id }) => call_id);
	expect(a).not.toBe(b);
	expect(items).toMatchObject([
		S1,
		Q1,
		{ name: 'a' },
		{ name: 'b' },
		{ call_id: b, output: '{"name":"b"}' },
		{ call_id: a, output: '{"name":"a"}' },
		A1,
	]);
	expect(warnings).toEqual([]);
});

test("reads ShareGPT's calls and system prompt", () => {
	const conversations = [
		{ from: 'human', value: 'Q1' },
		{ from: 'function_call', value: JSON.stringify({ name: 'stock', arguments: args }) },
		{ from: 'observation', value: 'R1' },
		{ from: 'gpt', value: 'A1' },
	];
	expect(read({ conversations, system: 'S1', tools: '[]' })).toEqual({
		items: [S1, ...withId('call_2_0')],
		warnings: [],
	});
});

test("reads ShareGPT's calls in tags", () => {
	const conversations = [
		{ from: 'human', value: 'Q1' },
		{
			from: 'gpt',
			value: `<tool_call>\n${JSON.stringify({ name: 'stock', arguments: args })}\n</tool_call>`,
		},
		{ from: 'tool', value: '<tool_response>R1</tool_response>' },
		{ from: 'gpt', value: 'A1' },
	];
	expect(read(conversations)).toEqual({ items: withId('call_2_0'), warnings: [] });
});

test('reads the branch of a ChatGPT export that was on the screen', () => {
	const node = (parent, role, text, more = {}) => ({
		parent,
		message: { author: { role }, content: { content_type: 'text', parts: [text] }, ...more },
	});
	const mapping = {
		e: node('d', 'assistant', 'A1', { recipient: 'all' }),
		old: node('b', 'assistant', 'An earlier try'),
		root: { message: null, parent: null },
		a: node('root', 'system', ''),
		b: node('a', 'user', 'Q1'),
		c: node('b', 'assistant', '{"sku":"a"}', { recipient: 'stock' }),
		d: node('c', 'tool', 'R1', { author: { role: 'tool', name: 'stock' } }),
	};
	expect(read([{ title: 'Stock', mapping, current_node: 'e' }])).toEqual({
		items: withId('call_3_0'),
		warnings: [expect.stringMatching(/answered again were left out/)],
	});
});

test.each([
	['groups of the Chat Memory Manager', [{ system: 'S1', human: 'Q1', ai: 'A1' }], [S1, Q1, A1]],
	[
		'groups that start with a greeting',
		[{ ai: 'Hi', human: 'Q1' }, { ai: 'A1' }],
		[assistant('Hi'), Q1, A1],
	],
	['a row for each turn', [{ User: 'Ann', Question: 'Q1', Answer: 'A1' }], [Q1, A1]],
	[
		'columns named for the roles',
		[{ assistant: 'A1', user: 'Q1', system_prompt: 'S1' }],
		[S1, Q1, A1],
	],
	[
		"Chatwoot's messages",
		[
			{ conversation_id: 3, message_type: 0, content: 'Q1', sender: { type: 'contact' } },
			{ conversation_id: 3, message_type: 1, content: 'A1', sender: { type: 'user' } },
		],
		[Q1, A1],
	],
	[
		"Zendesk's ticket",
		{
			requester_id: 5,
			comments: [
				{ author_id: 5, body: 'Q1' },
				{ author_id: 6, body: 'A1' },
			],
		},
		[Q1, A1],
	],
	[
		'tuples',
		[
			['human', 'Q1'],
			['ai', 'A1'],
		],
		[Q1, A1],
	],
	[
		"a sheet's values",
		{
			values: [
				['Role', 'Text'],
				['user', 'Q1'],
				['bot', 'A1'],
			],
		},
		[Q1, A1],
	],
	['messages filed under their IDs', { k1: Q1, k2: A1 }, [Q1, A1]],
	[
		"a help desk's rows",
		[
			{ 'Author Name': 'Ann', 'Author Type': 'End-user', Body: 'Q1' },
			{ author: { type: 'admin', name: 'Bo' }, body: 'A1' },
		],
		[Q1, A1],
	],
	[
		'a direction',
		[
			{ direction: 'inbound', from: '+47', body: 'Q1' },
			{ is_bot: true, text: 'A1' },
		],
		[Q1, A1],
	],
	[
		'German columns',
		[
			{ Rolle: 'Kunde', Nachricht: 'Q1' },
			{ Rolle: 'Assistent', Nachricht: 'A1' },
		],
		[Q1, A1],
	],
	[
		"Claude's export",
		{
			uuid: 'u',
			chat_messages: [{ sender: 'human', text: 'Q1', content: [], attachments: [], files: [] }],
		},
		[Q1],
	],
])('reads %s', (_name, value, items) => expect(read(value)).toEqual({ items, warnings: [] }));

test.each([
	{ type: 'image', source: { type: 'base64', media_type: 'image/png', data: 'AAAA' } },
	{ inlineData: { mimeType: 'image/png', data: 'AAAA' } },
	{ image: { format: 'png', source: { bytes: 'AAAA' } } },
	{ type: 'file', mediaType: 'image/png', url: 'data:image/png;base64,AAAA' },
	{ type: 'image', source_type: 'base64', mime_type: 'image/png', data: 'AAAA' },
])('keeps the image %j', (part) => {
	expect(read([user([part])]).items).toEqual([
		user([{ type: 'input_image', image_url: 'data:image/png;base64,AAAA', detail: 'auto' }]),
	]);
});

test("keeps a tool's rows as data, though they look like parts", () => {
	const rows = [
		{ type: 'file', name: 'a.txt' },
		{ text: 'x', score: 1 },
	];
	const { items } = read([CALL[0], { role: 'tool', tool_call_id: 'c1', content: rows }]);
	expect(items[1].output).toBe(JSON.stringify(rows));
});

test.each([
	[assistant([{ type: 'thinking', thinking: 'Hm' }]), /'thinking' has no counterpart/],
	[{ role: 'model', parts: [{ text: 'Hm', thought: true }] }, /'thought' has no counterpart/],
	[assistant([{ reasoningContent: { reasoningText: {} } }]), /'reasoningContent' has no/],
	[{ role: 'user', parts: [{ fileData: { fileUri: 'gs://a/b' } }] }, /a file was left out/],
	[{ author_type: 'agent', body: 'Rude customer', public: false }, /an internal note was left out/],
	[{ type: 'constructor', id: ['a', 'Document'], kwargs: {} }, /the type 'constructor' is unknown/],
	[{ type: 'page_view', id: 'ev_1', timestamp: 1 }, /the type 'page_view' is unknown/],
	[{ type: 'summary', summary: 'x' }, /the type 'summary' is unknown/],
])('leaves out %j, and says so', (entry, warning) => {
	const { items, warnings } = read([Q1, entry]);
	expect(items).toEqual([Q1]);
	expect(warnings.join()).toMatch(warning);
});

test.each([
	[[{ role: 'user', words: 'Q1' }]],
	[[{ type: 'order', id: 7 }]],
	[{ system: 'S1', messages: [{ role: 'tool', content: 'R1' }] }],
	[[human(''), ai('')]],
])('refuses %j, which gives no message', (value) => {
	expect(() => read(value)).toThrow(/gives no message|not a chat history/);
});

describe('a file', () => {
	it.each([
		['windows-1251', 'Где мой заказ?', 'Он придёт завтра утром.'],
		['windows-1251', 'Привет', 'Добрый день'],
		[
			'windows-1250',
			'Gdzie jest moja paczka? Czekam już od tygodnia, proszę o pomoc.',
			'Przesyłka została wysłana i będzie u Państwa jutro. Dziękuję za cierpliwość, życzę miłego dnia.',
		],
		['big5', '我的包裹在哪裡？', '它明天早上就會到你的家。'],
		['koi8-r', 'Где моя посылка? Я жду её уже неделю.', 'Посылка сегодня будет у вас.'],
		['windows-1253', 'Πού είναι η παραγγελία μου;', 'Άρα θα φτάσει αύριο το πρωί στο σπίτι σας.'],
		['windows-1255', 'איפה ההזמנה שלי?', 'היא תגיע מחר בבוקר אל הבית שלך.'],
		['windows-1256', 'أين الطلب الخاص بي؟', 'سيصل الطلب في الصباح إلى المنزل.'],
		['shift_jis', '私の荷物はどこですか？', '明日の朝に届きます。'],
		['gb18030', '我的包裹在哪里？', '它明天早上就会到你的家。'],
		['euc-kr', '제 소포는 어디에 있습니까?', '내일 아침에 도착합니다.'],
		['windows-1252', 'Où est passée ma commande ?', 'Elle a déjà été expédiée, désolé.'],
		['windows-1252', 'Não recebi a confirmação.', 'A informação já está disponível, peço perdão.'],
		[
			'windows-1252',
			'Hvor er pakken på vej?',
			'Den når frem lørdag før måltidet, værsgo. Så må vi håbe.',
		],
	])('in %s is read: %s', async (encoding, question, answer) => {
		const items = [user(question), assistant(answer)];
		const table = `role,content\nuser,"${question}"\nassistant,"${answer}"`;
		for (const text of [table, JSON.stringify(items, null, 2)])
			expect(await readFile(encode(text, encoding))).toMatchObject([{ items }]);
	});

	it.each([
		'"An odd title\nrole,content\nuser,Q1\nassistant,A1',
		'role,content,\nuser,Q1,,\nrole,content,\nassistant,A1',
		'| Role | Text |\n| --- | --- |\n| user | Q1 |\n| bot | A1 |',
		'Prompt;Response\nQ1;A1',
		`id,session_id,message\n2,s,"{""type"":""ai"",""content"":""A1""}"\n1,s,"{""type"":""human"",""content"":""Q1""}"`,
		`# Saved\n  ${JSON.stringify(Q1)}\n\n  ${JSON.stringify(A1)}\n`,
		`/* Saved */ ${JSON.stringify([Q1, A1], null, 2)}`,
	])('holds %j', async (text) => expect(await readFile(text)).toMatchObject([{ items: [Q1, A1] }]));

	it.each([
		['role,content\n', /has no rows/],
		['role,content,Content\nuser,a,b', /two columns named 'Content'/],
		['[\n{"role": "user", "content": "a"},\n{"role": "user", "content"', /not valid JSON/],
	])('is refused for %j', (text, cause) => expect(readFile(text)).rejects.toThrow(cause));
});

const REAL = sharedPath('real');
describeWithShared('real', 'a real history', () => {
	it.each([
		['anthropic', /"tool_use"/g, /"tool_result"/g],
		['gemini', /"functionCall"/g, /"functionResponse"/g],
	])('keeps each call and result of the recorded %s requests', (vendor, call, result) => {
		const bodies = readdirSync(join(REAL, vendor))
			.flatMap((file) => JSON.parse(readFileSync(join(REAL, vendor, file), 'utf8')))
			.map(({ request }) => request.body)
			.filter((body) => body.messages ?? body.contents[0].parts[0].text);
		expect(bodies.length).toBeGreaterThan(15);
		for (const body of bodies) {
			const { items, warnings } = read(body);
			const text = JSON.stringify(body.messages ?? body.contents);
			const count = (wanted) => items.filter(({ type }) => type === wanted).length;
			expect(count('function_call')).toBe(text.match(call)?.length ?? 0);
			expect(count('function_call_output')).toBe(text.match(result)?.length ?? 0);
			const prompt = body.system ?? body.systemInstruction?.parts[0].text;
			expect(items[0].role).toBe(prompt ? 'system' : 'user');
			expect(warnings.filter((each) => !/has no counterpart|without content/.test(each))).toEqual(
				[],
			);
		}
	});
});
