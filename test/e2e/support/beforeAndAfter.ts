// Runs a workflow before and after its conversion against one scripted model, and notes all that it did.
import { createServer } from 'node:http';
import { once } from 'node:events';
import { text } from 'node:stream/consumers';

import isEmpty from 'lodash/isEmpty';

import { convert } from '../../../converter/convert';
import { call, say } from '../../stand-in';
import { startMcpServer } from '../../support/mcpServer';
import { base, set } from '../../support/stockNodes';
import { Flow } from '../../support/workflow';
import { chooseCredentials } from './credentials';
import { meaningOf } from './oracle';

const FORMAT_TOOL = 'format_final_json_response';
const FORMAT_RULE =
	/\s*(IMPORTANT: For your response to user|Give your final answer as one JSON object)[^]*$/;
const VENDOR = {
	lmChatOpenAi: 'openAi',
	lmChatAnthropic: 'anthropic',
	lmChatGoogleGemini: 'gemini',
};
const kindOf = ({ type }) => type.split('.').at(-1);

/** A value that fits a schema, with all its fields or only the required ones. */
export function sampleOf(schema, isFull) {
	const { anyOf, oneOf, properties, required = [], items, minimum = 1, format } = schema ?? {};
	const union = anyOf?.filter((each) => !each.not) ?? oneOf;
	if (union) return sampleOf(union[0], isFull);
	if (schema?.enum) return schema.enum[0];
	const fields = Object.entries(properties ?? {}).filter(
		([name]) => isFull || required.includes(name),
	);
	const make = {
		object: () =>
			properties && Object.keys(properties).length > 0
				? Object.fromEntries(fields.map(([name, field]) => [name, sampleOf(field, isFull)]))
				: { any: 1 },
		array: () => Array(schema.minItems || 1).fill(sampleOf(items, isFull)),
		string: () => (format === 'date-time' ? '2026-01-02T03:04:05Z' : '7'),
		number: () => minimum,
		integer: () => minimum,
		boolean: () => true,
		null: () => null,
	};
	return (
		make[String([schema?.type].flat()[0]).toLowerCase()]?.() ?? (schema?.type ? null : { any: 1 })
	);
}

function offersOf({ body, schemas }) {
	const tools = (body.tools ?? []).flatMap(
		(tool) => tool.functionDeclarations ?? tool.function ?? tool,
	);
	return tools.map(({ name, description = '' }, at) => ({
		name,
		description,
		schema: schemas[at],
	}));
}

/** The shape that a request asks for, and how to hand a value in. */
function shapeOf(request) {
	const tool = offersOf(request).find(({ name }) => name === FORMAT_TOOL);
	if (tool) {
		const { output, __structured__output: first } = tool.schema.properties;
		if (output) return { schema: output, give: (value) => call(FORMAT_TOOL, { output: value }) };
		const give = (value) =>
			call(FORMAT_TOOL, { __structured__output: { __structured__output__object: value } });
		return { schema: first.properties.__structured__output__object, give };
	}
	const [, written] = /fits this JSON Schema: (.*)$/.exec(systemOf(request)) ?? [];
	const schema = written && JSON.parse(written);
	const isWrapped = schema && Object.keys(schema.properties).join() === 'value';
	return (
		schema && {
			schema: isWrapped ? schema.properties.value : schema,
			give: (value) => say(JSON.stringify(value)),
		}
	);
}

const systemOf = ({ system = '' }) =>
	[system]
		.flat()
		.map((part) => part.text ?? part)
		.join('');

/** A remembered answer, without the wrapping that the AI Agent stores a structured one in. */
function saidIn(content) {
	const meaning = meaningOf(content);
	return meaning?.output ?? meaning;
}

/** What a request says, whichever way it is spread over messages. */
function gistOf(request) {
	const { items } = request;
	const tools = offersOf(request).filter(({ name }) => name !== FORMAT_TOOL);
	const shape = shapeOf(request);
	const isAnswer = ({ role }, at) => role === 'assistant' && items[at + 1]?.role === 'user';
	return {
		model: request.name,
		system: systemOf(request).replace(FORMAT_RULE, '').trim(),
		asked: items
			.filter(({ role }) => role === 'user')
			.map(({ content }) => content)
			.join(' ')
			.trim(),
		images: request.images,
		answers: items.filter(isAnswer).map(({ content }) => saidIn(content)),
		results: items.filter(({ role }) => role === 'tool').map(({ content }) => meaningOf(content)),
		tools: tools.map(({ schema, ...tool }) => ({
			...tool,
			takes: [sampleOf(schema, true), schema?.required ?? []],
		})),
		shape: shape && [true, false].map((isFull) => sampleOf(shape.schema, isFull)),
	};
}

/** The tools that reach nothing but this test's servers. */
function callableIn({ nodes }, origin) {
	const isLocal = (node) =>
		/^(toolCalculator|toolThink|toolCode|toolWorkflow|toolVectorStore|vectorStoreInMemory|dateTimeTool|agentTool)$/.test(
			kindOf(node),
		) ||
		(/httpRequest/i.test(node.type) && node.parameters.url.replace(/^=/, '').startsWith(origin));
	const plain = (name) => name.replace(/[^a-z\d]/gi, '').toLowerCase();
	const names = nodes
		.filter(isLocal)
		.flatMap(({ name, parameters }) => [name, parameters.name ?? name]);
	return ({ name }) =>
		/^thinking_tool$|_find$/.test(name) || names.map(plain).includes(plain(name));
}

/** Clocks differ between two runs. */
const timeless = (value) =>
	JSON.parse(JSON.stringify(value).replace(/\d\d?:\d\d(:\d\d(\.\d+)?)?( ?[AP]M)?/g, 'TIME'));

/** Call this after `useN8n` and `useVendors`. */
export function useBeforeAndAfter(suite, vendors) {
	const world = { ran: [] };
	let server, mcp, embeddings, echo;
	beforeAll(async () => {
		server = createServer(async (request, response) => {
			const body = await text(request);
			response.setHeader('content-type', 'application/json');
			const embedding = Buffer.from(Float32Array.of(1).buffer).toString('base64');
			if (request.url === '/embeddings')
				return response.end(JSON.stringify({ data: [{ index: 0, embedding }] }));
			world.ran.push(`${request.method} ${request.url} ${body}`);
			response.end(JSON.stringify({ path: request.url }));
		});
		await once(server.listen(0, '127.0.0.1'), 'listening');
		world.origin = `http://127.0.0.1:${server.address().port}`;
		mcp = await startMcpServer(
			({ who }) => (world.ran.push(`MCP ${who}`), { content: [{ type: 'text', text: who }] }),
		);
		embeddings = {
			openAiApi: await suite.n8n.credential('openAiApi', { url: world.origin, apiKey: 'key' }),
		};
		const flow = new Flow();
		flow.nodes = [];
		flow.add('Called', ...base('executeWorkflowTrigger', 1.1, { inputSource: 'passthrough' }));
		echo = await suite.deploy(
			flow.add('Echo', ...set("{ response: 'Echo' }")).wire('Called', 'Echo'),
		);
	});
	afterAll(() => {
		server?.close();
		server?.closeAllConnections();
		mcp?.close();
	});

	/** Points a workflow's models, tools and credentials at this test's servers. */
	async function localized(given, script) {
		const workflow = JSON.parse(
			JSON.stringify(given)
				.replaceAll('"sseEndpoint":"http://127.0.0.1:7200/mcp"', `"sseEndpoint":"${mcp.sseUrl}"`)
				.replaceAll('http://127.0.0.1:7200/mcp', mcp.url)
				.replaceAll('http://127.0.0.1:7200', world.origin)
				.replaceAll('ECHO_WORKFLOW', echo.id),
		);
		for (const node of workflow.nodes) {
			const [vendor, { parameters }] = [VENDOR[kindOf(node)], node];
			for (const type of Object.keys(node.credentials ?? {}))
				node.credentials[type] = await suite.n8n.credential(type, {});
			// n8n takes no data for a manual trigger.
			if (kindOf(node) === 'manualTrigger')
				Object.assign(node, { type: 'n8n-nodes-base.webhook', parameters: { path: node.id } });
			if (kindOf(node) === 'embeddingsOpenAi') node.credentials = embeddings;
			if (!vendor) continue;
			const { name } = vendors.model(vendor, (request) => script({ ...request, node: node.name }));
			const isLocator = node.typeVersion >= (vendor === 'openAi' ? 1.2 : 1.3);
			if (vendor === 'gemini') parameters.modelName = `models/${name}`;
			else parameters.model = isLocator ? { __rl: true, mode: 'id', value: name } : name;
			if (node.typeVersion >= 1.3 && vendor === 'openAi') parameters.responsesApiEnabled = false;
			node.credentials = vendors.credentials[vendor];
		}
		return await chooseCredentials(suite.n8n, workflow, {});
	}

	/**
	 * Runs three times. One copy of the workflow stays as it is, and the other is converted after the first
	 * run, so that its chat must go on. `step` may play a request in place of the usual script.
	 */
	world.play = async (given, { start, step = () => undefined, nodes = ['End'] }) => {
		let [requests, round, isCallable] = [[], 0, undefined];
		const workflow = await localized(given, (request) => {
			requests.push(gistOf(request));
			const [shape, isFull] = [shapeOf(request), round !== 2];
			const tools = offersOf(request).filter(isCallable).slice(0, 3);
			const give = shape?.give ?? say;
			const own = step({ ...request, give, tools });
			if (own) return own;
			if (request.results.length === 0 && tools.length > 0)
				return tools.map(({ name, schema }) =>
					call(name, isEmpty(schema?.properties) ? {} : sampleOf(schema, true)),
				);
			return give(shape ? sampleOf(shape.schema, isFull) : `Answer ${round}`);
		});
		isCallable = callableIn(workflow, world.origin);
		const { json: converted, notes } = convert(workflow);

		const runsOf = async (later) => {
			const { n8n } = suite;
			const { id, versionId } = await n8n.createWorkflow(workflow);
			const runs = [];
			for (round = 0; round < 3; round++) {
				const { nodes: all, connections, settings } = later;
				if (round === 1)
					await n8n.rest('PATCH', `/workflows/${id}`, {
						nodes: all,
						connections,
						settings,
						versionId,
					});
				[requests, world.ran.length] = [[], 0];
				const run = await n8n.execution(await n8n.runFrom(id, 'Start', start(round)));
				const sorted = (list) =>
					list
						.map((each) => JSON.stringify(each))
						.sort()
						.map((each) => JSON.parse(each));
				runs.push({
					error: run.error?.message,
					requests: sorted(requests),
					ran: sorted(world.ran),
					...Object.fromEntries(nodes.map((node) => [node, run.json(node)])),
				});
			}
			return timeless(runs.slice(1));
		};
		return { before: await runsOf(workflow), after: await runsOf(converted), notes };
	};
	return world;
}

/** Steps differ in their IDs and logs, and in the wrapping of a result. */
export const withPlainSteps = (runs) =>
	runs.map((run) => ({
		...run,
		End: run.End.map(({ intermediateSteps, ...json }) => ({
			...json,
			steps: intermediateSteps?.map(({ action, observation }) => [
				action.tool,
				meaningOf(observation),
			]),
		})),
	}));
