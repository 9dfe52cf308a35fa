import { call, encryptedContentFor, reply, say, startStandIn } from '../../stand-in';
import { post, send } from '../../stand-in/test-client';

const user = { role: 'user', content: 'Hello' };
const stateless = { store: false, include: ['reasoning.encrypted_content'] };
const answer = ({ call_id }, output = 'ok') => ({ type: 'function_call_output', call_id, output });
const closed = {
	type: 'object',
	properties: { a: { type: 'string' } },
	required: ['a'],
	additionalProperties: false,
};
const tool = (fields = {}) => ({
	type: 'function',
	name: 'f',
	strict: true,
	parameters: closed,
	...fields,
});

let server;
let model;
const create = (body) => post(server, '/responses', { model: model.name, input: [user], ...body });
const refusal = async (body) => {
	const { status, error } = await create(body);
	return `${status} ${error?.code} ${error?.message}`;
};

beforeEach(async () => {
	server = await startStandIn({ checkSpec: false });
	model = server.model([call('f'), say('Done')]);
});
afterEach(() => server.close());

describe('a replayed history', () => {
	let rs;
	let fc;
	beforeEach(async () => ([rs, fc] = (await create(stateless)).output));

	it('is accepted when whole', async () => {
		const { output } = await create({ ...stateless, input: [user, rs, fc, answer(fc)] });
		expect(output[1].content[0].text).toBe('Done');
	});

	it('is accepted with neither reasoning nor IDs', async () => {
		expect((await create({ input: [user, { ...fc, id: undefined }, answer(fc)] })).status).toBe(
			'completed',
		);
	});

	it.each([
		[
			'an open call',
			() => [rs, fc],
			/^400 null No tool output found for function call call_\w+\.$/,
		],
		[
			'an orphan result',
			() => [answer(fc)],
			/^400 null No tool call found for function call output with call_id call_/,
		],
		['a second result', () => [rs, fc, answer(fc), answer(fc)], /No tool call found/],
		[
			'lone reasoning',
			() => [rs, user],
			/^400 null Item 'rs_\w+' of type 'reasoning' was provided without its required following item/,
		],
		[
			'a follower without its ID',
			() => [rs, { ...fc, id: undefined }, answer(fc)],
			/required following item/,
		],
		[
			'dropped reasoning',
			() => [fc, answer(fc)],
			/^400 null Item 'fc_\w+' of type 'function_call' was provided without its required 'reasoning' item: 'rs_/,
		],
		[
			'no encrypted content',
			() => [{ ...rs, encrypted_content: null }, fc, answer(fc)],
			/^404 null Item with id 'rs_\w+' not found. Items are not persisted/,
		],
		[
			'tampered content',
			() => [{ ...rs, encrypted_content: 'x' }, fc, answer(fc)],
			/^400 invalid_encrypted_content/,
		],
		['a repeated item', () => [rs, fc, fc, answer(fc)], /Duplicate item found with id fc_/],
		[
			'a status on reasoning',
			() => [{ ...rs, status: 'completed' }, fc, answer(fc)],
			/Unknown parameter: 'input\[1\].status'/,
		],
		[
			'reasoning without a summary',
			() => [{ ...rs, summary: undefined }, fc, answer(fc)],
			/Missing required parameter: 'input\[1\].summary'/,
		],
		[
			'a long call ID',
			() => [answer({ call_id: 'c'.repeat(65) })],
			/'input\[1\].call_id': string too long/,
		],
		[
			'an oversized result',
			() => [rs, fc, answer(fc, 'x'.repeat(10_485_761))],
			/'input\[3\].output': string too long/,
		],
		['a result that is an object', () => [rs, fc, answer(fc, { a: 1 })], /^400 invalid_type/],
		[
			"a user's part from the assistant",
			() => [{ role: 'assistant', content: [{ type: 'input_text', text: 'x' }] }],
			/Invalid value: 'input_text'. Supported values are: 'output_text' and 'refusal'.$/,
		],
		[
			'bare base64 as a file',
			() => [{ role: 'user', content: [{ type: 'input_file', file_data: 'aGk=' }] }],
			/Invalid file data/,
		],
	])('is refused with %s', async (_, items, expected) => {
		expect(await refusal({ ...stateless, input: [user, ...items()] })).toMatch(expected);
	});

	it('may come from another stand-in', async () => {
		const foreign = {
			type: 'reasoning',
			id: 'rs_1',
			summary: [],
			encrypted_content: encryptedContentFor('rs_1'),
		};
		expect(
			(await create({ input: [user, foreign, { ...fc, id: 'fc_1' }, answer(fc)] })).status,
		).toBe('completed');
	});

	it('is refused with an expired container', async () => {
		server.expireContainer('cntr_1');
		expect(
			await refusal({
				input: [user, { type: 'code_interpreter_call', id: 'ci_1', container_id: 'cntr_1' }],
			}),
		).toMatch(/Container is expired/);
	});
});

describe('a request', () => {
	const pairs = Object.fromEntries(Array.from({ length: 17 }, (_, i) => [`k${i}`, 'v']));
	it.each([
		[{ colour: 'red' }, /unknown_parameter Unknown parameter: 'colour'/],
		[{ model: 'none' }, /model_not_found/],
		[{ input: [] }, /missing_required_parameter/],
		[{ max_output_tokens: 15 }, /integer_below_min_value/],
		[{ temperature: -1 }, /decimal_below_min_value/],
		[{ metadata: pairs }, /object_above_max_properties/],
		[{ conversation: 'conv_1', previous_response_id: 'resp_1' }, /mutually_exclusive_parameters/],
		[{ previous_response_id: 'resp_1' }, /^400 previous_response_not_found/],
		[{ conversation: 'session-7' }, /^404 null Conversation with id 'session-7' not found.$/],
		[{ tools: [tool({ name: 'a b' })] }, /does not match pattern/],
		[{ tools: [tool({ name: 'a'.repeat(65) })] }, /string too long/],
		[
			{ tools: [tool({ parameters: { ...closed, required: [] } })] },
			/invalid_function_parameters .*Missing 'a'/,
		],
		[
			{ tools: [tool({ parameters: { ...closed, properties: { a: { type: 'object' } } } })] },
			/invalid_function_parameters .*\('properties', 'a'\), 'additionalProperties'/,
		],
		[
			{
				text: {
					format: { type: 'json_schema', name: 'x', strict: true, schema: { type: 'array' } },
				},
			},
			/invalid_json_schema/,
		],
		[
			{ tools: [tool()], tool_choice: { type: 'function', name: 'g' } },
			/Tool choice 'g' not found/,
		],
		[
			{ tools: [tool()], tool_choice: { type: 'file_search' } },
			/Tool choice 'file_search' not found/,
		],
		[{ tool_choice: 'required' }, /must be specified with 'tools'/],
	])('is refused (%#)', async (body, expected) => {
		expect(await refusal(body)).toMatch(expected);
	});

	it('needs the key, in either header', async () => {
		const get = (headers) => send(server, 'GET', '/models', undefined, headers);
		expect((await get({})).status).toBe(401);
		expect(await (await get({ authorization: 'Bearer sk-wrong' })).text()).toContain('sk-wrong');
		const accepted = await get({ 'api-key': server.apiKey });
		expect([accepted.status, accepted.headers.get('x-request-id')]).toEqual([
			200,
			expect.stringMatching(/^req_/),
		]);
	});

	it('gets text in place of calls under tool choice none', async () => {
		const { output } = await create({ tool_choice: 'none' });
		expect(output.map(({ type }) => type)).toEqual(['reasoning', 'message']);
	});
});

describe.each(['previous_response_id', 'conversation'])('state kept by %s', (key) => {
	async function begin() {
		const conversation =
			key === 'conversation' ? (await post(server, '/conversations', {})).id : undefined;
		const first = await create({ conversation });
		return { first, link: { [key]: conversation ?? first.id } };
	}

	it.each([
		[call('f'), answer],
		[
			{ type: 'custom_tool_call', name: 'f', input: '' },
			({ call_id }) => ({ type: 'custom_tool_call_output', call_id, output: '' }),
		],
		[{ type: 'computer_call' }, ({ call_id }) => ({ type: 'computer_call_output', call_id })],
		[{ type: 'shell_call' }, ({ call_id }) => ({ type: 'shell_call_output', call_id })],
		[{ type: 'apply_patch_call' }, ({ call_id }) => ({ type: 'apply_patch_call_output', call_id })],
		[
			{ type: 'local_shell_call' },
			({ call_id }) => ({ type: 'local_shell_call_output', id: call_id }),
		],
		[
			{ type: 'mcp_approval_request' },
			({ id }) => ({ type: 'mcp_approval_response', approval_request_id: id }),
		],
	])('is blocked until its call is answered (%#)', async (item, answerTo) => {
		model = server.model([item, say('Done')]);
		const { first, link } = await begin();
		expect(await refusal(link)).toMatch(
			/^400 null (No tool output found|The following MCP approval)/,
		);
		const next = await create({ ...link, input: [answerTo(first.output[1])] });
		expect(next.output[1].content[0].text).toBe('Done');
		expect(next[key].id ?? next[key]).toBe(link[key]);
	});

	it('refuses a history that is sent again', async () => {
		const { first, link } = await begin();
		expect(await refusal({ ...link, input: [...first.output, answer(first.output[1])] })).toMatch(
			/Duplicate item found/,
		);
	});

	it('lets a call ID come again, and shows the script each result', async () => {
		const again = (n) => call('f', { n }, { callId: 'call_0' });
		model = server.model([
			again(1),
			again(2),
			({ results, userText }) =>
				say(JSON.stringify([userText, results.map(({ args, value }) => [args.n, value])])),
		]);
		const { link } = await begin();
		const second = await create({ ...link, input: [answer({ call_id: 'call_0' }, '10')] });
		const onward = key === 'conversation' ? link : { [key]: second.id };
		const third = await create({ ...onward, input: [answer({ call_id: 'call_0' }, 'text')] });
		expect(third.output[1].content[0].text).toBe('["Hello",[[1,10],[2,"text"]]]');
	});
});

describe('server state', () => {
	it('holds nothing of an unstored response', async () => {
		const { id } = await create({ store: false });
		expect((await send(server, 'GET', `/responses/${id}`)).status).toBe(404);
		expect(await refusal({ previous_response_id: id })).toMatch(/previous_response_not_found/);
	});

	it('locks a conversation while a request works on it', async () => {
		const [entered, gate] = [Promise.withResolvers(), Promise.withResolvers()];
		model = server.model(() => {
			entered.resolve();
			return reply(say('Done'), { gate: gate.promise });
		});
		const { id: conversation } = await post(server, '/conversations', {});
		const first = create({ conversation });
		await entered.promise;
		expect(await refusal({ conversation })).toMatch(/^400 conversation_locked/);
		gate.resolve();
		await first;
		expect((await create({ conversation })).status).toBe('completed');
	});
});
