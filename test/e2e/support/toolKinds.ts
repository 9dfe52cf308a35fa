// Every kind of tool sub-node that can run against a local server, each asking one back end about `who`.
import { call, say } from '../../stand-in';
import { base, langchain } from '../../support/stockNodes';
import { modelId, PACKAGE } from '../../support/workflow';
import { CAUSE, OWNERS } from './toolBackEnd';

/** The call's argument, by both ways to it, and the item's text, by both ways to that. The AI Agent lacks the last. */
const WHO =
	"{{ $fromAI('who') }}-{{ $json.who }}-{{ $json.text }}-{{ ($json.by === 'ours' ? $('Start').item.json : $json).text }}";
const whole = (who, text) => `${who}-${who}-${text}-${text}`;

const asInput = { args: (input) => ({ input }), mark: (who) => who };
const describes = { toolDescription: 'Looks up', descriptionType: 'manual' };
const id = (value) => ({ __rl: true, mode: 'id', value });

const store = (world, version, parameters, owner) => [
	langchain(
		'vectorStoreSupabase',
		version,
		{
			tableName: id('documents'),
			options: { metadata: { metadataValues: [{ name: 'owner', value: owner }] } },
			...parameters,
		},
		world.credentials.supabaseApi,
	),
	[[langchain('embeddingsOpenAi', 1.2, {}, world.credentials.openAiApi), 'ai_embedding']],
];

const httpTool = (world, version = 4.2) =>
	base('httpRequestTool', version, { ...describes, url: `=${world.url}/${WHO}` });

/**
 * `make` gives a kind's node, and `mark` what its back end is asked for a call. Without `asks` it has none.
 * `fails` and `files` say what else it can do, and `isDirect` that its calls run together. The other
 * flags say where the AI Agent differs.
 */
const KINDS = {
	'HTTP Request': {
		versions: [3, 4, 4.1, 4.2, 4.3, 4.4, 4.5],
		make: (world, version) => ({ node: httpTool(world, version) }),
		isDirect: true,
		files: true,
	},
	GraphQL: {
		versions: [1, 1.1],
		make: ({ suite }, version) => ({
			node: base('graphqlTool', version, {
				...describes,
				endpoint: `${suite.server.origin}/graphql`,
				requestFormat: 'json',
				query: `=${WHO}`,
			}),
		}),
	},
	Crypto: {
		versions: [1, 2],
		make: (_world, version) => ({
			node: base('cryptoTool', version, {
				...describes,
				action: 'hash',
				type: 'MD5',
				value: `=${WHO}`,
			}),
		}),
		isDirect: true,
		asks: false,
		passesItemOn: true,
	},
	'Date & Time': {
		versions: [2],
		make: (_world, version) => ({
			node: base('dateTimeTool', version, {
				...describes,
				operation: 'formatDate',
				date: '2026-01-02',
				format: 'custom',
				customFormat: `=yyyy '${WHO}'`,
			}),
		}),
		isDirect: true,
		asks: false,
	},
	'Data Table': {
		versions: [1, 1.1],
		make: (_world, version) => ({
			node: base('dataTableTool', version, {
				...describes,
				operation: 'get',
				dataTableId: OWNERS,
				filters: { conditions: [{ keyName: 'who', keyValue: "={{ $fromAI('who') }}" }] },
			}),
		}),
		mark: (who) => who,
		isDirect: true,
		asks: false,
	},
	Generation: {
		versions: [1, 2],
		make: ({ expert }, typeVersion) => ({
			node: [
				`${PACKAGE}.responsesGenerationTool`,
				{ ...describes, model: modelId(expert), message: `=${WHO}` },
				{ typeVersion },
			],
		}),
		isDirect: true,
		fails: false,
		isTrimmed: true,
	},
	Workflow: {
		versions: [2, 2.1, 2.2],
		make: ({ called }, version, name) => ({
			node: langchain('toolWorkflow', version, {
				name,
				description: 'Looks up',
				workflowId: id(called.id),
				workflowInputs: {
					mappingMode: 'defineBelow',
					value: { who: `=${WHO}` },
					schema: ['who', 'text'].map((each) => ({ id: each, displayName: each, type: 'string' })),
				},
			}),
		}),
		// An input that is not mapped gets the item's field of its name.
		mark: (who, text) => `${whole(who, text)}-${text}`,
		isDirect: true,
		files: (version) => version > 2,
		retriesTwiceOverThere: true,
		cause: 'Bad request',
	},
	'the older Workflow': {
		...asInput,
		versions: [1, 1.1, 1.2, 1.3],
		make: ({ calledByText }, version, name) => ({
			node: langchain('toolWorkflow', version, {
				name,
				description: 'Looks up',
				workflowId: version < 1.2 ? calledByText.id : id(calledByText.id),
			}),
		}),
		isDirect: true,
		cause: 'Bad request',
		isBrokenThere: true,
	},
	'the older HTTP Request': {
		versions: [1, 1.1],
		make: ({ url }, version) => ({
			node: langchain('toolHttpRequest', version, {
				...describes,
				url: `${url}/{who}`,
				placeholderDefinitions: { values: [{ name: 'who', type: 'string' }] },
			}),
		}),
		args: (who, version) => (version === 1 ? { input: JSON.stringify({ who }) } : { who }),
		mark: (who) => who,
		isDirect: true,
		cause: '400',
		isBrokenThere: true,
	},
	Code: {
		...asInput,
		versions: [1, 1.1, 1.2, 1.3],
		make: ({ url }, version, name) => ({
			node: langchain('toolCode', version, {
				name,
				description: 'Looks up',
				jsCode: `const mark = [query, $json.input, $now >= $today && $('Start').all().find(({ json }) => json.text === $json.text).json.text].join('-');
return (await helpers.httpRequest({ url: '${url}/' + mark, json: true })).found;`,
			}),
		}),
		mark: (who, text) => `${who}-${who}-${text}`,
		isDirect: true,
		cause: '400',
	},
	'Code that reads another node': {
		versions: [1.3],
		make: ({ url }, version) => ({
			node: langchain('toolCode', version, {
				description: 'Looks up',
				specifyInputSchema: true,
				jsonSchemaExample: '{"who":"ann"}',
				jsCode: `const mark = query.who + '-' + $input.first().json.text;
return (await helpers.httpRequest({ url: '${url}/' + mark, json: true })).found;`,
			}),
		}),
		mark: (who, text) => `${who}-${text}`,
		cause: '400',
	},
	Calculator: {
		versions: [1],
		make: (_world, version) => ({ node: langchain('toolCalculator', version) }),
		args: (who) => ({ input: `${parseInt(who, 36)} * 2` }),
		mark: (who) => String(parseInt(who, 36) * 2),
		isDirect: true,
		asks: false,
	},
	Think: {
		...asInput,
		versions: [1, 1.1],
		make: (_world, version) => ({ node: langchain('toolThink', version) }),
		isDirect: true,
		asks: false,
	},
	SearXNG: {
		...asInput,
		versions: [1],
		make: ({ credentials }, version) => ({
			node: langchain('toolSearXng', version, { options: {} }, credentials.searXngApi),
		}),
	},
	MCP: {
		versions: [1, 1.1, 1.2, 1.3, 1.4],
		make: ({ mcp }, version) => ({
			node: langchain(
				'mcpClientTool',
				version,
				version === 1
					? { sseEndpoint: mcp.sseUrl }
					: { endpointUrl: mcp.url, serverTransport: 'httpStreamable' },
			),
		}),
		mark: (who) => who,
		isDirect: true,
		files: true,
		hidesErrorsThere: (version) => version < 1.3,
	},
	'MCP with an argument in its address': {
		versions: [1.3],
		make: ({ mcp }, version) => ({
			node: langchain('mcpClientTool', version, {
				endpointUrl: `=${mcp.url}?{{ $execution.id ? '' : $fromAI('who') }}`,
				serverTransport: 'httpStreamable',
			}),
		}),
		mark: (who) => who,
		files: true,
	},
	'a vector store': {
		versions: [1, 1.1, 1.2, 1.3],
		make(world, version, toolName) {
			const mode = { mode: 'retrieve-as-tool', toolName, toolDescription: 'Looks up' };
			const [node, below] = store(world, version, mode, `=${WHO}`);
			return { node, below };
		},
		args: (who) => ({ who, input: 'documents' }),
	},
	'questions to a vector store': {
		...asInput,
		versions: [1, 1.1],
		make(world, version, name) {
			const [node, below] = store(world, 1.3, { mode: 'retrieve' }, '={{ $json.input }}');
			const model = world.vendors.model('openAi', ({ system }) => say(/Of \w+/.exec(system)[0]));
			return {
				node: langchain('toolVectorStore', version, { name, description: 'Documents' }),
				below: [
					[node, 'ai_vectorStore', below],
					[model.node, 'ai_languageModel'],
				],
			};
		},
	},
	'AI Agent Tool': {
		versions: [2.2, 3],
		make(world, version) {
			const model = world.vendors.model('openAi', ({ userText, body, results }) =>
				results.length === 0
					? call(body.tools[0].function.name, { mark: userText })
					: say(JSON.stringify(results[0].value)),
			);
			const url = `=${world.url}/{{ $fromAI('mark') }}`;
			return {
				node: langchain('agentTool', version, { ...describes, text: `=${WHO}`, options: {} }),
				below: [
					[model.node, 'ai_languageModel'],
					[base('httpRequestTool', 4.2, { ...describes, url }), 'ai_tool'],
				],
			};
		},
		fails: false,
	},
};

export const TOOL_KINDS = Object.entries(KINDS).flatMap(([label, { versions, ...kind }]) =>
	versions.map((version) => ({
		label,
		version,
		mark: whole,
		asks: true,
		fails: kind.asks !== false,
		cause: CAUSE,
		...kind,
		args: (who) => kind.args?.(who, version) ?? { who },
		files: typeof kind.files === 'function' ? kind.files(version) : kind.files,
		hidesErrorsThere: kind.hidesErrorsThere?.(version),
	})),
);
