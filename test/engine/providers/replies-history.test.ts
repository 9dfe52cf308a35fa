// No item of a history may block a chat for good.
import { useEngine } from '../../support/engine';
import { tool } from '../../support/engineNodes';
import {
	functionCall,
	message,
	refusal,
	response,
	serve,
	useReplies,
} from '../../support/rawServer';
import { binary, PNG } from '../../support/script';
import { generation, modelId } from '../../support/workflow';

const engine = useEngine();
const { generate, converse } = useReplies(engine);
const FINE = response(message('Fine', { id: 'msg_new' }));
const user = (content) => ({ type: 'message', role: 'user', content });
const output = (call_id) => ({ type: 'function_call_output', call_id, output: 'ok' });
const thought = (extra) => ({ type: 'reasoning', id: 'rs_1', summary: [], ...extra });
const continuing = (history) => ({
	parameters: { options: { history: '={{ $json.history }}' } },
	items: [{ json: { text: 'Go on', history } }],
});

/** A server that refuses the first item for which `isBad` holds. `#` stands for its index. */
const refusing =
	(isBad, error, status = 400, otherwise = () => FINE) =>
	(body) => {
		const index = body.input.findIndex(isBad);
		const text = JSON.stringify(error).replaceAll('#', index);
		return index === -1 ? otherwise(body) : refusal(status, JSON.parse(text));
	};

test.each(['{"key":', '', '[1]'])('the arguments %j are never replayed', async (text) => {
	const isBroken = (item) => 'arguments' in item && item.arguments !== '{}';
	const vllm = refusing(isBroken, 'Expecting value: line 1 column 8 (char 7)');
	const { result, requests } = await converse([response(functionCall(text)), vllm]);
	expect([result.text, requests.length]).toEqual(['Fine', 2]);
});

test.each([
	[
		"another server's message ID",
		[message('Kept', { id: 'chatcmpl-41' })],
		({ id }) => id === 'chatcmpl-41',
		"Invalid 'input[#].id': 'chatcmpl-41'. Expected an ID that begins with 'msg'.",
	],
	[
		'an ID that is too long',
		[message('Kept', { id: `msg_${'x'.repeat(400)}` })],
		({ id }) => id?.length > 64,
		{ message: 'String too long.', param: 'input[#].id' },
	],
	[
		'a call ID that is too long',
		[functionCall('{}', { call_id: 'c'.repeat(90) }), output('c'.repeat(90)), message('Kept')],
		({ call_id }) => call_id?.length > 64,
		"Invalid 'input[#].call_id': string too long.",
	],
	[
		'a function name with a dot',
		[functionCall('{}', { name: 'shop.find' }), output('call_1'), message('Kept')],
		({ name }) => name?.includes('.'),
		"Invalid 'input[#].name': string does not match pattern.",
	],
	[
		'a message between a call and its result',
		[functionCall('{}'), message('Kept'), output('call_1')],
		(item, at, all) => item.type === 'function_call' && !all[at + 1].output,
		'No tool output found for function call call_1.',
	],
])('%s is mended, and nothing is lost', async (_what, items, isBad, error) => {
	const { result, requests, run } = await generate(
		[refusing(isBad, error)],
		continuing([user('Hi'), ...items]),
	);
	expect(run.error ?? [result.text, result.warnings]).toEqual(['Fine', undefined]);
	const { input } = requests.at(-1);
	const ids = input.flatMap(({ call_id }) => call_id ?? []);
	expect([input.length, ids[0]]).toEqual([items.length + 2, ids[1]]);
	expect(JSON.stringify(input)).toContain('Kept');
	// What comes out is mended too, so the next message needs one request.
	expect(
		(await generate([refusing(isBad, error)], continuing(result.messages))).requests,
	).toHaveLength(1);
});

const notKept = (id) =>
	`Item with id '${id}' not found. Items are not persisted when \`store\` is set to false.`;

test.each([
	['reasoning that is only an ID', thought(), notKept('rs_1'), 404],
	['reasoning, where no place is named', thought(), 'Reasoning items are not supported.'],
	['a reference to an item', { type: 'item_reference', id: 'msg_0' }, notKept('msg_0'), 404],
	[
		'a generated image',
		{ type: 'image_generation_call', id: 'ig_1', result: null },
		notKept('ig_1'),
		404,
	],
	[
		"another model's reasoning text",
		thought({ content: [{ type: 'reasoning_text', text: 'Hm' }] }),
		"Invalid 'input[#].content': array too long.",
	],
	[
		"another account's compaction",
		{ type: 'compaction', id: 'cmp_1', encrypted_content: 'x' },
		{ message: 'No.', code: 'invalid_encrypted_content' },
	],
	[
		"another vendor's item",
		{ type: 'x_search_call', id: 'xs_1' },
		{ message: "Invalid value: 'x_search_call'.", param: 'input[#]' },
	],
	...[
		'Container has expired.',
		"Container with id 'cntr_1' not found.",
		'Container is not running',
	].map((text) => [
		text,
		{ type: 'code_interpreter_call', id: 'ci_1', container_id: 'cntr_1' },
		text,
	]),
])('%s is dropped, with a warning', async (_what, item, error, status = 400) => {
	const server = refusing(({ type }) => type === item.type, error, status);
	const { result, requests, run } = await generate(
		[server],
		continuing([user('Hi'), item, message('Kept')]),
	);
	expect(run.error ?? result.warnings).toContainEqual(
		expect.stringContaining('because the server said'),
	);
	expect(requests.at(-1).input.map(({ content }) => content[0].text ?? content)).toEqual([
		'Hi',
		'Kept',
		'Go on',
	]);
});

describe('an image that the server cannot get', () => {
	const asking = user([{ type: 'input_image', image_url: 'https://example.com/expired.png' }]);
	const server = refusing(
		({ content }) => content[0].image_url,
		'Error while downloading the image.',
	);

	test('becomes a note in an earlier message', async () => {
		const { result, requests } = await generate([server], continuing([asking, message('A cat')]));
		expect(result.warnings).toEqual([expect.stringContaining('replaced by a note')]);
		expect(requests[1].input[0].content[0].text).toContain('cannot read it');
	});

	test('is an error in the new message, which leaves the history whole', async () => {
		const items = [{ json: { text: [asking, message('A cat'), asking] } }];
		const { result } = await generate([server], {
			items,
			settings: { onError: 'continueRegularOutput' },
		});
		expect(result).toMatchObject({
			error: 'Error while downloading the image.',
			details: { messages: items[0].json.text },
		});
	});
});

test('a generated image that cannot be replayed goes with the next question', async () => {
	const made = { type: 'image_generation_call', id: 'ig_1', result: PNG.toString('base64') };
	const server = refusing(({ id }) => id === 'ig_1', notKept('ig_1'), 404);
	const { url, requests } = serve(engine.server, [response([made, message('Here')]), server]);
	const options = { history: '={{ $json.messages }}' };
	const flow = generation('any')
		.add('Next', 'responsesGeneration', { model: modelId('any'), message: 'Bluer', options })
		.wire('Generation', 'Next');
	await engine.run(flow, undefined, { credential: { url } });
	expect(requests[2].input.at(-1).content.at(-1).image_url).toContain(made.result);
});

test("a server that takes only text as a result gets a tool's image in a message", async () => {
	const llama = (next) =>
		refusing(
			(item) => Array.isArray(item.output),
			"Output of tool call should be 'Input text'",
			400,
			() => next,
		);
	const again = response(functionCall('{}', { id: 'fc_2', call_id: 'call_2' }));
	const { result, requests } = await converse(
		[response(functionCall('{}')), llama(), llama(again), llama(FINE)],
		{
			branch: tool(() => ({ binary: { data: binary(PNG, 'a.png', 'image/png') } })),
		},
	);
	expect([result.text, requests.length]).toEqual(['Fine', 4]);
	expect(requests[3].input.slice(0, 4)).toEqual(requests[2].input);
	expect(requests[3].input.at(-1)).toMatchObject({
		role: 'user',
		content: [{}, { type: 'input_image' }],
	});
});

test('what needs no mending is sent byte for byte, opaque IDs and leaked thinking included', async () => {
	const turn = [
		thought({ id: 'opaque-1', encrypted_content: 'x' }),
		message('<think>Hm</think>Wait', { id: 'chatcmpl-41', vendor: 1 }),
		functionCall('{ "v" : "9007199254740993" }', { call_id: `call__thought__${'/x'.repeat(90)}` }),
	];
	const { requests } = await converse([response(turn), FINE], {
		properties: { v: { type: 'integer' } },
	});
	expect(JSON.stringify(requests[1].input.slice(0, 4))).toBe(
		JSON.stringify([...requests[0].input, ...turn]),
	);
});
