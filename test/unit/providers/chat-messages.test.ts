// Histories on their way to a chat model, and its messages on their way back.
import { dialectOf } from '../../../lib/providers/langchain/dialects';
import { toMessages } from '../../../lib/providers/langchain/toMessages';
import { toResponse } from '../../../lib/providers/langchain/toResponse';
import { parseResponse } from '../../../lib/providers/responses/parseResponse';

const dialect = (type) => dialectOf({ _llmType: () => type });
const user = (content) => ({ role: 'user', content });
const called = (call_id) => ({ type: 'function_call', call_id, name: 'f', arguments: '{"q":1}' });
const result = (call_id, output) => ({ type: 'function_call_output', call_id, output });

function convert(type, items, owner = 'me') {
	const warnings = [];
	const reader = { model: {}, dialect: dialect(type), owner, warn: (text) => warnings.push(text) };
	return { messages: toMessages('Be brief.', items, reader), warnings };
}
const read = (message, type = 'anthropic', maxTokens?) =>
	parseResponse(toResponse(message, { dialect: dialect(type), owner: 'me', maxTokens }));

test("another server's call IDs become valid and distinct, and results follow their calls' order", () => {
	const turn = (a, b) => [called('f:0'), called('f:1'), result('f:1', b), result('f:0', a)];
	const { messages } = convert('anthropic', [user('Go'), ...turn('a', 'b'), ...turn('c', 'd')]);
	const ids = messages.flatMap(({ data }) => data.tool_calls?.map(({ id }) => id) ?? []);
	expect(ids).toEqual(['f_0', 'f_1', 'f_0_2', 'f_1_3']);
	const results = messages
		.filter(({ type }) => type === 'tool')
		.map(({ data }) => [data.tool_call_id, data.content]);
	expect(results).toEqual(ids.map((id, index) => [id, 'abcd'[index]]));
});

test('developer messages join the instructions, and what cannot be sent is a warning', () => {
	const link = { type: 'input_image', image_url: 'https://example.com/a.png?token=secret' };
	const items = [
		user('a'),
		{ role: 'developer', content: 'Rule' },
		{ type: 'compaction' },
		user([link]),
	];
	const { messages, warnings } = convert('ollama', items);
	expect(messages.map(({ data }) => data.content)).toEqual([
		'Be brief.\n\nRule',
		'a',
		'[The file "https://example.com/a.png" was here, but cannot be shown to you]',
	]);
	expect(warnings).toEqual([
		expect.stringContaining("'compaction'"),
		expect.stringContaining('a.png'),
	]);
});

test('thinking goes back to the model that wrote it, and to no other', () => {
	const content = [
		{ type: 'redacted_thinking', data: 'sealed' },
		{ type: 'text', text: 'Hello' },
	];
	const items = [user('Hi'), ...read({ content }).output];
	expect(convert('anthropic', items).messages.at(-1).data.content).toEqual(content);
	expect(convert('anthropic', items, 'other').messages.at(-1).data.content).toBe('Hello');
});

test('arguments stay as they were written, not as LangChain completed or rounded them', () => {
	const { calls } = read({
		tool_calls: [
			{ id: 'a', name: 'f', args: { to: 'bo' } },
			{ id: 'b', name: 'f', args: { n: 2 ** 53 } },
		],
		tool_call_chunks: [{ id: 'a', args: '{"to":"bo' }],
		additional_kwargs: {
			tool_calls: [{ id: 'b', function: { arguments: '{"n":9007199254740993}' } }],
		},
	});
	expect(calls.map((call) => call.arguments)).toEqual(['{"to":"bo', '{"n":9007199254740993}']);
});

test('a reply that names no end is cut off if it used all its tokens', () => {
	const message = { content: 'Cu', usage_metadata: { input_tokens: 5, output_tokens: 16 } };
	expect([16, 17, -1].map((limit) => read(message, 'mistral_ai', limit).cutOff)).toEqual([
		'max_output_tokens',
		undefined,
		undefined,
	]);
});

test('a refusal is one, in either form', () => {
	expect(read({ content: '', additional_kwargs: { refusal: 'No' } }).refusal).toBe('No');
	expect(read({ content: [], response_metadata: { stop_reason: 'refusal' } }).refusal).toBe('');
});

describe('schemas', () => {
	const spec = (parameters) => [{ name: 'f', description: 'Does', parameters }];
	const object = (properties) => ({ type: 'object', properties });

	test('Gemini gets the plain form where that says all, else the JSON Schema unchanged', () => {
		const declare = (schema) =>
			dialect('googlegenerativeai').tools(spec(schema))[0].functionDeclarations[0];
		const plain = object({ strict: { type: 'array', items: { type: 'string', enum: ['a'] } } });
		expect(declare({ ...plain, additionalProperties: false }).parameters).toEqual(plain);
		for (const field of [
			{ type: ['string', 'null'] },
			{ const: 1 },
			{ type: 'object' },
			{ type: 'integer', enum: [1] },
		])
			expect(declare(object({ field })).parametersJsonSchema).toEqual(object({ field }));
	});

	test("a union at the root does not make Anthropic's client drop the tool", () => {
		const [tool] = dialect('anthropic').tools(
			spec({ ...object({}), anyOf: [{ required: ['a'] }] }),
		);
		expect(tool.function.parameters).toEqual(object({}));
		expect(tool.function.description).toContain('{"anyOf":[{"required":["a"]}]}');
	});
});
