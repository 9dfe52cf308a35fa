// An answer with one meaning is read, whatever stands around it. One with several is not.
import { useEngine } from '../../support/engine';
import { message, response, useReplies } from '../../support/rawServer';

const { generate } = useReplies(useEngine());
const example = (value) => ({ define: 'example', example: JSON.stringify(value) });
const schema = (value) => ({ define: 'schema', schema: JSON.stringify(value) });
const DONE = { status: 'done' };
const [STATUS, NAMES, NUMBERS] = [DONE, [{ name: 'a' }], [1]].map(example);
const OPTIONAL = schema({ type: 'object', properties: { status: { type: 'string' } } });

const answer = (values, texts, typeVersion = 2, options = { shapeRetries: 0 }) =>
	generate(
		[texts].flat().map((text) => response(message(text))),
		{
			parameters: { options: { structuredOutput: { values }, ...options } },
			settings: { typeVersion },
		},
	);

describe.each([1, 2])('node version %i', (version) => {
	test.each([
		['I have what I need.\n\n{"status":"done"}', STATUS, DONE],
		['{"status":"done"}\n\nAnything else? :-] Use {{ name }} or {x}.', STATUS, DONE],
		["It's here: {'status': 'done',} and that's all", STATUS, DONE],
		['In [0, 1) and [[Notes]] [2]: {"status":"done"}', STATUS, DONE],
		['I called {"tool":"find"}. So:\n```JSON\r\n{"status":"done"}\r\n```', STATUS, DONE],
		['I called {"tool":"find"}. So: {"status":"done"}', OPTIONAL, DONE],
		['{"status":"done"}, or tidier:\n```json\n{ "status": "done" }\n```', STATUS, DONE],
		['<answer>{"status":"done"}</answer>', STATUS, DONE],
		['Here:\n```json\n{"status":"a ``` \\"}\\" b"}\n```', STATUS, { status: 'a ``` "}" b' }],
		['Here: {"n":9007199254740993}', example({ n: 1 }), { n: '9007199254740993' }],
		['{"output":{"status":"done"}}', STATUS, DONE],
		['{"output":{"status":"done"}}', OPTIONAL, DONE],
		['Sure: {"output":{"output":{"status":"done"}}}', STATUS, DONE],
		['{"output":"{\\"status\\":\\"done\\"}"}', STATUS, DONE],
		['[{"status":"done"}]', STATUS, DONE],
		['[{"name":"x"},{"name":"y"}]', NAMES, [{ name: 'x' }, { name: 'y' }]],
		['{"value":[{"name":"x"}]}', NAMES, [{ name: 'x' }]],
		['{"output":[{"name":"x"}]}', NAMES, [{ name: 'x' }]],
		['- [ ] none left [1]\n\n[]', NAMES, []],
		['As [1] says, they are: [2, 3].', NUMBERS, [2, 3]],
		['It said {"status":"ok","rows":3}. So:\n```json\n{"status":"done"}\n```', STATUS, DONE],
		['It gave {"id": 7, ...} so:\n```json\n{"status":"done"}\n```', STATUS, DONE],
		['It gave {"id": 7, ...} so: {"status":"done"}', STATUS, DONE],
		['```json\n{"status":"done"}\n```\nThe shape is {"status": <string>}.', STATUS, DONE],
		['{"output":{"status":"done"},"note":"x"}', STATUS, DONE],
		['It is:\n```json\n42\n```', schema({ type: 'integer' }), 42],
		['{"status":"done"}', example({ output: DONE }), { output: DONE }],
		['{"output":{"a":1}}', schema({ type: 'object' }), { output: { a: 1 } }],
	])('reads %j', async (text, shape, value) => {
		const { result, error } = await answer(shape, text, version);
		expect(error ?? result.json_output).toEqual(value);
	});

	test.each([
		['Either {"status":"done"} or {"status":"open"}', STATUS, 'several different answers'],
		['```json\n{"status":"a"}\n```\nNo:\n```json\n{"status":"b"}\n```', STATUS, 'several'],
		['[{"status":"done"},{"status":"open"}]', STATUS, 'must be object'],
		['Not {"status":"open"} but {"status":"do', STATUS, 'not JSON'],
		['Not {"status":"open"} but {"status": done}', STATUS, 'not JSON'],
		['Here: {"steps":[{"status":"done"}]}', STATUS, "'status' is missing"],
		['I called {"tool":"find"} in vain.', OPTIONAL, 'only mentions'],
		['So: {"tool":"find"}', OPTIONAL, 'none of the fields'],
		['I found nothing, see [1].', NUMBERS, 'not JSON'],
		['Sources [1, 2] say nothing.', NUMBERS, 'not JSON'],
		['Sorry, the search returned {} so I do not know.', OPTIONAL, 'not JSON'],
		['I cannot. The service returned {"status":"error","code":500}.', STATUS, 'only mentions'],
		['It was {"status":"open"}. Now:\n```json\n{"status":null}\n```', STATUS, 'status'],
		['It was {"status":"open"}. Now: {"status":[1]}', STATUS, 'status'],
		['Not {"status":"open"} but {status: done}', STATUS, 'not JSON'],
		[`Not {"status":"open"} but {'status': 'do`, STATUS, 'not JSON'],
		['- [ ] Ask again', NAMES, 'not JSON'],
		['{"name":"x"}', NAMES, 'must be array'],
	])('refuses %j', async (text, shape, cause) => {
		expect((await answer(shape, text, version)).error?.message).toContain(cause);
	});
});

test('what is ambiguous is asked again', async () => {
	const texts = ['{"status":"open"} {"status":"done"}', '{"status":"done"}'];
	const { result, requests } = await answer(STATUS, texts, 2, {});
	expect(result.output).toEqual(DONE);
	expect(requests[1].input.at(-1).content).toContain('several different answers');
});

describe("version 2 gives what n8n's parser gives, and version 1 what it always gave", () => {
	const withDefault = schema({
		type: 'object',
		properties: { a: { type: 'string', default: 'x' }, free: { type: 'object' } },
	});
	test.each([
		[example({ rows: [{ a: 1 }] }), { rows: [{ a: 1, b: 2 }], c: 3 }, { rows: [{ a: 1 }] }],
		[withDefault, { free: { b: 2 } }, { a: 'x', free: { b: 2 } }],
		[example({ output: 'a' }), { output: 'Hello' }, 'Hello'],
	])('%#', async (shape, written, parsed) => {
		const outputOf = async (version) =>
			(await answer(shape, JSON.stringify(written), version, { addOutput: true })).result.output;
		expect([await outputOf(1), await outputOf(2)]).toEqual([written, parsed]);
	});

	test('for an empty list in an example', async () => {
		const [shape, text] = [example({ tags: [] }), '{"tags":[1,{"a":true},"b"]}'];
		expect((await answer(shape, text)).result.output).toEqual(JSON.parse(text));
		expect((await answer(shape, text, 1)).error.message).toContain('must be string');
	});
});
