import { call, say, startStandIn } from '../../stand-in';
import { post } from '../../stand-in/test-client';
import { asThreadPages, numbered, textsOf } from '../../support/histories';
import {
	binaryOf,
	builder,
	byId,
	conversations,
	inSequence,
	messagesForm,
	PDF,
	PNG,
	resources,
} from '../../support/resources';
import { loop, modelId, PACKAGE, withCredentials } from '../../support/workflow';
import { connect } from '../support/n8n';

let n8n, server, credentials;
beforeAll(async () => {
	[n8n, server] = await Promise.all([connect(), startStandIn()]);
	const data = { url: server.url, apiKey: server.apiKey };
	credentials = {
		responsesApi: await n8n.credential('responsesApi', data),
		openAiApi: await n8n.credential('openAiApi', data),
	};
});
afterAll(() => server.close());

async function succeed(flow, items) {
	const run = await n8n.run(withCredentials(flow, credentials), { items });
	expect(run.error).toBeUndefined();
	return run;
}
const ONCE = { executeOnce: true };
const idFrom = (node, field = 'id') => `={{ $('${node}').first().json.${field} }}`;

describe('in real n8n', () => {
	it('moves an exported thread into a conversation, and runs every operation on it', async () => {
		const conversationId = idFrom('Create');
		const itemId = idFrom('Add', 'item_ids[0]');
		const data = binaryOf(JSON.stringify(asThreadPages(numbered(125))), 'thread.json');
		const run = await succeed(
			inSequence({
				Read: builder({ historyFrom: 'file' }),
				Create: conversations('conversation', 'create', {
					items: '={{ $json.messages }}',
					options: { metadata: '{"thread":"thread_1"}' },
				}),
				Update: conversations('conversation', 'update', {
					conversationId,
					metadata: '={{ { moved: true } }}',
				}),
				Get: conversations('conversation', 'get', { conversationId, authentication: 'openAiApi' }),
				Add: conversations('item', 'add', {
					conversationId,
					items: '[{"Role":"User","Content":"Extra"}]',
				}),
				Item: conversations('item', 'get', { conversationId, itemId }),
				Remove: conversations('item', 'delete', { conversationId, itemId }),
				List: conversations('item', 'getAll', { conversationId, returnAll: true }),
				Trim: builder({ historyFrom: 'items', options: { keepTurns: 2 } }),
				Delete: conversations('conversation', 'delete', { conversationId }),
			}),
			[{ json: {}, binary: { data } }],
		);
		const [{ id }] = run.json('Create');
		expect(run.json('Get')[0].metadata).toEqual({ thread: 'thread_1', moved: 'true' });
		expect(textsOf(run.json('Item'))).toEqual(['Extra']);
		expect(textsOf(run.json('List'))).toEqual(textsOf(numbered(125)));
		expect(textsOf(run.json('Trim')[0].messages)).toEqual(['m122', 'm123', 'm124']);
		expect(run.json('Delete')).toEqual([{ id, deleted: true }]);
		expect(() => server.conversationItems(id)).toThrow(/not found/);
	});

	it('runs every operation on files and vector stores', async () => {
		const [vectorStoreId, fileId] = [byId(idFrom('Store')), byId(idFrom('Upload'))];
		const run = await succeed(
			inSequence({
				Upload: resources('file', 'upload', { options: { purpose: 'batch' } }),
				File: resources('file', 'get', { fileId }),
				Store: resources('vectorStore', 'create', {
					name: 'Manuals',
					options: { expiresAfterDays: 3 },
				}),
				'Add ID': resources('vectorStore', 'addFiles', {
					vectorStoreId,
					source: 'fileIds',
					fileIds: idFrom('Upload'),
				}),
				Download: resources('file', 'download', { fileId }),
				'Add Binary': resources('vectorStore', 'addFiles', { vectorStoreId }),
				Remove: resources('vectorStore', 'removeFile', { vectorStoreId, fileId }),
				Contents: resources('vectorStore', 'getFiles', { vectorStoreId }),
				Search: resources('vectorStore', 'search', { vectorStoreId, query: 'kettle' }),
				Get: resources('vectorStore', 'get', { vectorStoreId }),
				'Delete File': resources('file', 'delete', { fileId }),
				Files: resources('file', 'getAll', { returnAll: true }),
				Stores: resources('vectorStore', 'getAll', {}, ONCE),
				'Delete Store': resources('vectorStore', 'delete', { vectorStoreId }, ONCE),
			}),
			[
				{
					json: {},
					binary: {
						data: binaryOf(Buffer.from('\uFEFFDescale the kettle', 'utf16le'), 'care.txt'),
					},
				},
			],
		);
		const ids = (node) => run.json(node).map(({ id }) => id);
		expect(run.json('File')).toMatchObject([{ filename: 'care.txt', purpose: 'batch' }]);
		expect(run.json('Add ID')).toMatchObject([{ status: 'completed', filename: 'care.txt' }]);
		expect(String(await run.binary(run.items('Download')[0]))).toBe('Descale the kettle');
		expect(ids('Contents')).toEqual(ids('Add Binary'));
		expect(run.json('Search')).toMatchObject([{ text: 'Descale the kettle' }]);
		expect(run.json('Get')).toMatchObject([{ file_counts: { completed: 1, total: 1 } }]);
		expect(ids('Files')).toEqual(ids('Add Binary'));
		expect(ids('Stores')).toEqual(ids('Store'));
		expect(run.json('Delete Store')).toEqual([{ id: ids('Store')[0], deleted: true }]);
	});

	it('builds a message with files, and runs every operation on responses', async () => {
		const script = server.model(() => say('Seen'));
		const model = modelId(script);
		const running = await post(server, '/responses', {
			model: script.name,
			input: 'Slow',
			background: true,
		});
		const [responseId, history] = [idFrom('Ask', 'response_id'), idFrom('Build', 'messages')];
		const run = await succeed(
			inSequence({
				Build: builder({
					messages: messagesForm(
						['developer', 'Be brief'],
						['user', '={{ $json.text }}', { source: 'allBinary' }],
					),
				}),
				Ask: ['responsesGeneration', { model, message: history, state: 'previousResponse' }],
				Get: resources('response', 'get', { responseId }),
				Input: resources('response', 'getInputItems', { responseId }),
				Count: resources('response', 'countTokens', { model, history }, ONCE),
				Compact: resources('response', 'compact', { model, history }),
				Cancel: resources('response', 'cancel', { responseId: running.id }),
				Delete: resources('response', 'delete', { responseId }),
			}),
			[{ json: { text: 'Look' }, binary: { a: binaryOf(PNG), b: binaryOf(PDF) } }],
		);
		expect(run.json('Get')).toMatchObject([{ text: 'Seen' }]);
		expect(textsOf(run.json('Input'))).toEqual(['Be brief', 'Look']);
		expect(await run.binary(run.items('Input')[1], 'data_1')).toEqual(PDF);
		expect(run.json('Count')).toEqual([{ input_tokens: 30 }]);
		expect(run.json('Compact')[0].messages.at(-1).type).toBe('compaction');
		expect(run.json('Cancel')).toMatchObject([{ status: 'cancelled' }]);
		expect(run.json('Delete')).toMatchObject([{ deleted: true }]);
	});

	it('fills the searchable lists', async () => {
		const stores = Array.from({ length: 120 }, (_, i) =>
			server.addVectorStore({ name: `Shelf ${i}` }),
		);
		const file = server.addFile({ filename: 'Prices.pdf' });
		server.model([], { name: 'listed-model' });
		const load = (kind, methodName, path, currentNodeParameters, filter) =>
			n8n.rest('POST', `/dynamic-node-parameters/${kind}`, {
				nodeTypeAndVersion: { name: `${PACKAGE}.responsesResources`, version: 1 },
				credentials: { responsesApi: credentials.responsesApi },
				currentNodeParameters: { authentication: 'responsesApi', ...currentNodeParameters },
				path: `parameters.${path}`,
				methodName,
				filter,
			});
		const find = async (...query) => (await load('resource-locator-results', ...query)).results;
		expect(
			await find(
				'searchVectorStores',
				'vectorStoreId',
				{ resource: 'vectorStore', operation: 'get' },
				'SHELF 0',
			),
		).toEqual([{ name: 'Shelf 0', value: stores[0] }]);
		expect(
			await find('searchFiles', 'fileId', { resource: 'file', operation: 'get' }, 'price'),
		).toEqual([{ name: 'Prices.pdf', value: file }]);
		expect(
			await find('searchModels', 'model', { resource: 'response', operation: 'compact' }, 'listed'),
		).toHaveLength(1);
		expect(
			await load('options', 'listFiles', 'fileIds', {
				resource: 'vectorStore',
				operation: 'addFiles',
				source: 'fileIds',
			}),
		).toContainEqual({ name: 'Prices.pdf', value: file });
	});

	const AGENTS = {
		"n8n's AI Agent": (model) =>
			inSequence({
				Agent: [
					'@n8n/n8n-nodes-langchain.agent',
					{ promptType: 'define', text: 'Help', options: {} },
					{ typeVersion: 3.1 },
				],
			})
				.add(
					'Model',
					'@n8n/n8n-nodes-langchain.lmChatOpenAi',
					{ model: modelId(model), responsesApiEnabled: true },
					{ typeVersion: 1.3, credentials: { openAiApi: credentials.openAiApi } },
				)
				.wire('Model', 'Agent', 'ai_languageModel'),
		'Tool Calling': (model) => loop({ model, parameters: { message: 'Help' } }),
	};

	it.each(Object.keys(AGENTS))('serves as tools of %s', async (agent) => {
		const conversationId = (await post(server, '/conversations', {})).id;
		const store = server.addVectorStore({
			files: [{ filename: 'a.txt', content: 'Returns take 30 days' }],
		});
		const items = JSON.stringify([
			{ role: 'user', content: 'Likes tea' },
			{ role: 'narrator', content: 'x' },
		]);
		const model = server.model(
			[
				call('Search', { query: 'returns' }),
				call('Remember', { items }),
				({ results }) => say(results.map(({ output }) => output).join()),
			],
			{ reasoning: false },
		);
		const asTool = ([type, parameters]) => [`${type}Tool`, parameters];
		const flow = AGENTS[agent](model)
			.add(
				'Search',
				...asTool(
					resources('vectorStore', 'search', {
						vectorStoreId: byId(store),
						query: "={{ $fromAI('query', '', 'string') }}",
					}),
				),
			)
			.add(
				'Remember',
				...asTool(
					conversations('item', 'add', {
						conversationId,
						items: "={{ $fromAI('items', '', 'string') }}",
					}),
				),
			)
			.wire('Search', 'Agent', 'ai_tool')
			.wire('Remember', 'Agent', 'ai_tool');
		const [{ output, text }] = (await succeed(flow)).json('Agent');
		expect(output ?? text).toMatch(/Returns take 30 days.*"items_added":1.*narrator/);
		expect(textsOf(server.conversationItems(conversationId))).toEqual(['Likes tea']);
		expect(JSON.stringify(model.requests[0].tools)).toMatch(/Search a vector store/);
	});
});
