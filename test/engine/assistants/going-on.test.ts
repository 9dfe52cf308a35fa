// Whatever happened to a run, its thread goes on, and the model sees each message once.
import { readFileSync } from 'node:fs';

import fc from 'fast-check';

import { call, fault, say } from '../../stand-in';
import { endpointOn, PAY } from '../../support/assistants';
import { useEngine } from '../../support/engine';

const suite = useEngine();
const endpoint = endpointOn(suite);

const textOf = ({ content, output, name }) =>
	output ??
	name ??
	(typeof content === 'string' ? content : content.map((part) => part.text ?? 'FILE').join(' '));
/** All that the model was shown, in order. */
const shown = ({ items }) => items.filter(({ type }) => type !== 'reasoning').map(textOf);

/** An endpoint whose model says 'ok', pays when asked to, and fails as `refusalFor` says. */
function watched(refusalFor = () => undefined, threadBody?) {
	const seen = { last: undefined };
	const script = (context) => {
		seen.last = shown(context);
		return refusalFor(seen.last) ?? (seen.last.at(-1) === 'Pay' ? call('pay') : say('ok'));
	};
	return { ...endpoint(script, { tools: PAY }, threadBody), seen };
}
const refusing = (word, error) => (texts) =>
	texts.some((text) => text.includes(word)) ? fault.status(400, error) : undefined;

const FLAGGED = { code: 'invalid_prompt', message: 'Invalid prompt: it was flagged.' };
const BAD_IMAGE = { code: 'invalid_image_url', message: 'Error while downloading the image.' };

test.each([
	FLAGGED,
	BAD_IMAGE,
	{ code: 'content_filter', message: 'The response was filtered.' },
	{ code: 'context_length_exceeded', message: 'Your input exceeds the context window.' },
	{ code: 'string_above_max_length', param: 'input[0].content', message: 'Too long.' },
])('a message that is refused with $code is left out once another follows', async (error) => {
	const api = watched(refusing('BAD', error));
	await api.run();
	const { id } = api.add('BAD');
	const { last_error } = await api.run();
	expect(last_error).toEqual({ code: 'invalid_prompt', message: expect.stringContaining(id) });
	expect((await api.run()).status).toBe('failed');
	api.add('two');
	expect((await api.run()).status).toBe('completed');
	expect(api.seen.last).toEqual(['one', 'ok', 'two']);
	expect(api.list().data).toHaveLength(5);
});

test('however often a message is refused, what the provider took before stays', async () => {
	const api = watched(refusing('BAD', FLAGGED));
	api.add('Pay');
	await api.take(api.submit(await api.run(), 'Paid'));
	api.send('POST', `${api.thread}/runs/${api.begin().turn.run_id}/cancel`);
	for (const text of ['BAD', 'BAD too', 'BAD still', 'two']) {
		api.add(text);
		await api.run();
	}
	expect(api.seen.last).toEqual(['one', 'Pay', 'pay', 'Paid', 'ok', 'two']);
});

test.each(['another message follows', 'it is deleted'])(
	"a message's missing file is given up once %s",
	async (how) => {
		const gone = fault.status(400, { message: 'Files [file-gone] were not found' });
		const api = endpoint(
			({ body }) => (JSON.stringify(body).includes('file-gone') ? gone : say('ok')),
			{ tools: [{ type: 'code_interpreter' }] },
		);
		const { id } = api.add('Look', {
			attachments: [{ file_id: 'file-gone', tools: [{ type: 'code_interpreter' }] }],
		});
		expect((await api.run()).status).toBe('failed');
		if (how === 'it is deleted') api.send('DELETE', `${api.thread}/messages/${id}`);
		else api.add('two');
		expect((await api.run()).status).toBe('completed');
	},
);

test('a refusal without a cause costs the message only when it comes twice', async () => {
	const api = watched(refusing('one', { message: 'No.' }));
	expect((await api.run()).last_error.code).toBe('server_error');
	expect((await api.run()).last_error.code).toBe('invalid_prompt');
	api.add('two');
	expect((await api.run()).status).toBe('completed');
});

test('a refused setting never costs a message', async () => {
	let left = 3;
	const error = { message: 'Unsupported.', param: 'temperature' };
	const api = watched(() => (left-- > 0 ? fault.status(400, error) : undefined));
	for (const text of ['two', 'three', 'four']) {
		await api.run();
		api.add(text);
	}
	await api.run();
	expect(api.seen.last).toEqual(['one', 'two', 'three', 'four']);
});

test('a refused message in a history that came with the thread is found at the second try', async () => {
	const messages = ['BAD', 'Hm', 'one'].map((content, at) => ({
		role: at % 2 ? 'assistant' : 'user',
		content,
	}));
	const api = watched(refusing('BAD', FLAGGED), { messages });
	await api.run();
	await api.run();
	api.add('two');
	expect((await api.run()).status).toBe('completed');
});

test('a refused tool output is told to the model as an error', async () => {
	const api = watched(refusing('BAD', FLAGGED));
	api.add('Pay');
	expect((await api.take(api.submit(await api.run(), 'BAD'))).last_error.code).toBe(
		'invalid_prompt',
	);
	expect((await api.run()).status).toBe('completed');
	expect(api.seen.last).toEqual(['one', 'Pay', 'pay', expect.stringContaining('refused')]);
});

test("an earlier message's image that has expired is left out, and its text stays", async () => {
	let hasExpired = false;
	const api = watched((texts) => (hasExpired ? refusing('FILE', BAD_IMAGE)(texts) : undefined));
	api.add([
		{ type: 'text', text: 'See' },
		{ type: 'image_url', image_url: { url: 'https://example.com/a.png' } },
	]);
	await api.run();
	hasExpired = true;
	api.add('two');
	await api.run();
	await api.run();
	expect((await api.run()).status).toBe('completed');
	expect(api.seen.last).toEqual(['one', expect.stringMatching(/^See .*no longer/), 'ok', 'two']);
});

test('a deleted message is gone for the model too, and calls keep their outputs', async () => {
	const api = watched();
	api.add('Pay');
	await api.take(api.submit(await api.run(), 'Paid'));
	api.send('DELETE', `${api.thread}/messages/${api.list().data.at(-1).id}`);
	api.add('two');
	await api.run();
	expect(api.seen.last).toEqual(['Pay', 'pay', 'Paid', 'ok', 'two']);
});

test('a conversation that the provider has lost is made again', async () => {
	const api = watched();
	await api.run();
	const row = [...api.rows.values()][1];
	row.data = row.data.replace(/conv_\w+/, 'conv_gone');
	api.add('two');
	expect((await api.run()).status).toBe('failed');
	await api.run();
	expect(api.seen.last).toEqual(['one', 'ok', 'two']);
});

test('after any mishap at any turn, the model sees each message and output once', async () => {
	const mishap = fc.constantFrom('none', 'crash', 'cancel', 'limit', 'error', 'unanswered');
	const exchanges = fc.array(fc.tuple(fc.boolean(), mishap, mishap), {
		minLength: 1,
		maxLength: 4,
	});
	await fc.assert(
		fc.asyncProperty(exchanges, async (all) => {
			let status;
			const api = watched(() => status && fault.status(status, { code: 'insufficient_quota' }));
			const cancel = (id) => api.send('POST', `${api.thread}/runs/${id}/cancel`);
			async function take(planned, how) {
				status = { limit: 429, error: 500 }[how];
				if (how === 'cancel') cancel(planned.turn.run_id);
				if (how !== 'crash') return await api.take(planned);
				await api.ask(planned);
				api.clock.now += 600;
				return {};
			}
			const expected = ['one'];
			for (const [at, [pays, first, second]] of all.entries()) {
				expected.push(api.add(pays ? 'Pay' : `text ${at}`).content[0].text.value);
				let run = await take(api.begin(), first);
				if (run.status === 'requires_action' && second === 'unanswered') {
					expected.push('pay', expect.stringContaining('cancelled'));
					run = cancel(run.id);
				} else if (run.status === 'requires_action') {
					expected.push('pay', `output ${at}`);
					run = await take(api.submit(run, `output ${at}`), second);
				}
				if (run.status === 'completed') expected.push('ok');
			}
			api.add('last');
			expect((await take(api.begin(), 'none')).status).toBe('completed');
			expect(api.seen.last).toEqual([...expected, 'last']);
		}),
		{ seed: 22, numRuns: 40 },
	);
}, 60_000);

describe.each(['v2', 'v3'])('the rows in test/fixtures/%s', (folder) => {
	const stored = JSON.parse(
		readFileSync(`${__dirname}/../../fixtures/${folder}/assistants-rows.json`, 'utf8'),
	);
	const user = (content) => ({ role: 'user', content });
	const first = [user('one'), { role: 'assistant', content: 'first' }];
	const called = [
		...first,
		user('two'),
		{ type: 'function_call', call_id: 'call_stored', name: 'pay', arguments: '{}' },
	];

	test.each([
		['answered', first, []],
		['waiting', called, ['pay', 'Paid']],
		['undelivered', called, ['pay', 'Paid']],
		['crashed', [...first, user('two'), { role: 'assistant', content: 'lost' }], []],
	])('a thread that is %s opens whole, and goes on', async (kind, items, calls) => {
		const api = watched();
		const made = await fetch(`${suite.server.url}/conversations`, {
			method: 'POST',
			headers: {
				authorization: `Bearer ${suite.server.apiKey}`,
				'content-type': 'application/json',
			},
			body: JSON.stringify({ items }),
		});
		const { id } = await made.json();
		for (const row of [stored.assistant, stored[kind]])
			api.rows.set(row.object_id, {
				...row,
				data: row.data.replace('conv_stored', id).replace('stored-model', api.model.name),
			});
		const thread = `/threads/${stored[kind].object_id}`;
		expect(api.send('GET', thread).metadata).toEqual({ kind });
		expect(api.send('GET', '/assistants/asst_stored').name).toBe('Stored');
		const texts = api
			.send('GET', `${thread}/messages`)
			.data.map(({ content }) => content[0].text.value);
		expect(texts).toEqual(['two', 'first', 'one']);

		if (kind === 'crashed') api.clock.now += 600;
		const [run] = api.send('GET', `${thread}/runs`).data;
		const next = run.required_action
			? api.submit(run, 'Paid')
			: api.plan('POST', `${thread}/runs`, { assistant_id: 'asst_stored' });
		expect((await api.take(next)).status).toBe('completed');
		expect(api.seen.last).toEqual(['one', 'first', 'two', ...calls]);
	});
});
