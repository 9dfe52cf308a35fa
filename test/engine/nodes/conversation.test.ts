import { fault, say } from '../../stand-in';
import { post } from '../../stand-in/test-client';
import { useEngine } from '../../support/engine';
import { asThreadPages, numbered, textsOf } from '../../support/histories';
import {
	binaryOf,
	builder,
	conversations,
	inSequence,
	messagesForm,
	PNG,
} from '../../support/resources';
import { modelId } from '../../support/workflow';

const engine = useEngine();
const runOne = (node, json = {}) => engine.run(inSequence({ Node: node }), [{ json }]);
const create = (items, options, settings) =>
	runOne(
		conversations('conversation', 'create', { items: '={{ $json.items }}', options }, settings),
		{ items },
	);
const existing = async (body = {}) => (await post(engine.server, '/conversations', body)).id;
const stored = (id) => textsOf(engine.server.conversationItems(id));

const undo = [];
afterEach(() => undo.splice(0).forEach((stop) => stop()));

/** Spoils the requests that add items, by their number from 1. Gives the list of all of them. */
function onWrites(faults = {}) {
	const writes = [];
	undo.push(
		engine.server.intercept((request) => {
			if (request.method === 'POST' && request.path.endsWith('/items'))
				return faults[writes.push(request)];
		}),
	);
	return writes;
}

describe('Responses Conversation', () => {
	it.each([0, 1, 20, 21, 245])(
		'creates a conversation of %i items and lists them oldest first',
		async (count) => {
			const run = await engine.run(
				inSequence({
					Create: conversations('conversation', 'create', { items: '={{ $json.pages }}' }),
					List: conversations('item', 'getAll', {
						conversationId: '={{ $json.id }}',
						returnAll: true,
					}),
				}),
				[{ json: { pages: asThreadPages(numbered(count)) } }],
			);
			expect(run.json('Create')).toMatchObject([
				{ id: expect.stringMatching(/^conv_/), items_added: count },
			]);
			expect(textsOf(run.json('List'))).toEqual(textsOf(numbered(count)));
		},
	);

	it('lists newest first up to a limit that spans pages', async () => {
		const [{ id }] = (await create(numbered(130))).json('Node');
		const run = await runOne(
			conversations('item', 'getAll', {
				conversationId: ` ${id}\r\n`,
				limit: '={{ "101" }}',
				options: { order: 'desc' },
			}),
		);
		expect(textsOf(run.json('Node'))).toEqual(textsOf(numbered(130)).reverse().slice(0, 101));
	});

	it('copies a conversation that a model can go on with', async () => {
		const model = engine.server.model(({ items }) => say(`${items.length} items`));
		const run = await engine.run(
			inSequence({
				List: conversations('item', 'getAll', {
					conversationId: await existing({ items: numbered(4) }),
				}),
				Build: builder({ historyFrom: 'items' }),
				Copy: conversations('conversation', 'create', { items: '={{ $json.messages }}' }),
				Ask: [
					'responsesGeneration',
					{
						model: modelId(model),
						message: 'More',
						state: 'conversation',
						conversationId: '={{ $json.id }}',
					},
				],
			}),
		);
		expect(run.json('Ask')).toMatchObject([{ text: '5 items' }]);
	});

	it('encodes files on the way in, and gives them back as binary data', async () => {
		const run = await engine.run(
			inSequence({
				Build: builder({ messages: messagesForm(['user', '', { source: 'binary' }]) }),
				Create: conversations('conversation', 'create', { items: '={{ $json.messages }}' }),
				List: conversations('item', 'getAll', {
					conversationId: '={{ $json.id }}',
					options: { include: ['message.input_image.image_url'] },
				}),
			}),
			[{ json: {}, binary: { data: binaryOf(PNG) } }],
		);
		const [item] = run.items('List');
		expect(await run.binary(item)).toEqual(PNG);
		expect(JSON.stringify(item.json)).not.toContain('base64');
	});

	it('reports what it could not convert', async () => {
		const run = await create([...numbered(1), { role: 'narrator', content: 'x' }]);
		expect(run.json('Node')).toMatchObject([
			{ items_added: 1, warnings: [expect.stringMatching(/narrator/)] },
		]);
	});

	it('merges metadata, removes a name set to null, and replaces it all on request', async () => {
		const conversationId = await existing({ metadata: { a: '1', b: '2' } });
		const update = async (metadata, options) =>
			(
				await runOne(conversations('conversation', 'update', { conversationId, metadata, options }))
			).json('Node')[0].metadata;
		expect(await update('{ “b”: null, “c”: 3, }')).toEqual({ a: '1', c: '3' });
		expect(JSON.stringify(await update('{"__proto__":"x"}', { replace: true }))).toBe(
			'{"__proto__":"x"}',
		);
	});

	it.each([
		[Object.fromEntries(numbered(17).map(({ content }) => [content, 1])), /17 pairs/],
		[{ note: 'x'.repeat(513) }, /'note' in 'Metadata' is too long/],
	])('refuses metadata past the limits', async (metadata, cause) => {
		expect((await create([], { metadata: JSON.stringify(metadata) })).error.message).toMatch(cause);
	});

	it('names the conversation and how far a write got', async () => {
		onWrites({ 2: fault.status(400, { message: 'No room' }) });
		const [{ error, details }] = (
			await create(numbered(70), {}, { onError: 'continueErrorOutput' })
		).json('Node', 1);
		expect(error).toBe(
			`Only 40 of 70 items are known to be in the conversation ${details.conversation_id}: No room`,
		);
		expect(details).toMatchObject({ items_added: 40, items_unsure: 0, items_total: 70 });
		expect(stored(details.conversation_id)).toEqual(textsOf(numbered(40)));
	});

	it.each([
		['a reply that is lost', fault.dropAfter()],
		['a request that is lost', fault.drop()],
		['a server fault', fault.status(500)],
		['a rate limit', fault.status(429)],
	])('adds each item once after %s, even where all items are alike', async (_name, failure) => {
		const conversationId = await existing();
		onWrites({ 2: failure });
		const items = JSON.stringify(Array(60).fill({ role: 'user', content: 'Again' }));
		const [added] = (await runOne(conversations('item', 'add', { conversationId, items }))).json(
			'Node',
		);
		expect(added.item_ids).toEqual(
			engine.server.conversationItems(conversationId).map(({ id }) => id),
		);
		expect(added.item_ids).toHaveLength(60);
	});

	it('does not repeat a write that timed out, and says that it may have landed', async () => {
		const writes = onWrites({ 1: fault.stall() });
		const { error } = await create(numbered(30), { timeout: 2 });
		expect(error.description).toMatch(/The next 10 may have been added too/);
		expect(writes).toHaveLength(1);
	});

	it('takes a delete whose reply was lost for done, and a wrong ID for an error', async () => {
		const conversationId = await existing();
		const faults = [fault.dropAfter()];
		undo.push(engine.server.intercept(() => faults.shift()));
		const erase = () => runOne(conversations('conversation', 'delete', { conversationId }));
		expect((await erase()).json('Node')).toEqual([{ id: conversationId, deleted: true }]);
		expect((await erase()).error.description).toMatch(/not a chat's session ID/);
	});

	it.each([
		['a/../b?c#d', '/v1/conversations/a%2F..%2Fb%3Fc%23d'],
		['a\ud83d', '/v1/conversations/a%EF%BF%BD'],
	])('keeps the ID %j inside its path segment', async (id, path) => {
		const { error } = await runOne(
			conversations('conversation', 'get', { conversationId: '={{ $json.id }}' }),
			{ id },
		);
		expect(engine.server.requests.at(-1).path).toBe(path);
		expect(error.message).toMatch(/not found/);
	});

	it.each([undefined, ' ', '..', '%2E'])('sends nothing for the item ID %j', async (id) => {
		const before = engine.server.requests.length;
		const { error } = await runOne(
			conversations('item', 'delete', { conversationId: 'conv_1', itemId: '={{ $json.id }}' }),
			{ id },
		);
		expect(error.message).toMatch(/^'Item ID' (is empty|cannot be)/);
		expect(engine.server.requests).toHaveLength(before);
	});

	it('gives up on a list that never moves on', async () => {
		engine.server.route('GET', '/v1/conversations/conv_stuck/items', () => ({
			object: 'list',
			data: [{ id: 'a' }],
			has_more: true,
		}));
		const { error } = await runOne(
			conversations('item', 'getAll', { conversationId: 'conv_stuck', returnAll: true }),
		);
		expect(error.message).toMatch(/does not give its next page/);
	});

	it('writes no further chunk after a stop', async () => {
		const writes = onWrites({ 1: fault.stall() });
		const running = engine.start(
			inSequence({
				Node: conversations('conversation', 'create', { items: JSON.stringify(numbered(90)) }),
			}),
		);
		while (writes.length === 0) await new Promise((resolve) => setTimeout(resolve, 10));
		running.stop();
		expect((await running.finished).status).toBe('canceled');
		expect(engine.server.requests.at(-1)).toBe(writes[0]);
	});
});
