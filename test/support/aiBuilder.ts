// n8n's AI builder without a model: its search, its type definitions and its parser, from the installed n8n.
import { join } from 'node:path';

import { installN8n } from '../../scripts/lib/install-n8n';
import manifest from '../../package.json';
import { ourNodes } from './engine';

/** As n8n's loader gives them: with the package in their name, and the codex from the file beside them. */
function describeOurNodes() {
	return Object.entries(ourNodes).map(([name, { description }], at) => {
		const codex = jest.requireActual(manifest.n8n.nodes[at].replace(/^dist(.*)$/, '../..$1on'));
		return JSON.parse(JSON.stringify({ ...description, name, codex }));
	});
}

export async function loadAiBuilder() {
	const modules = join(await installN8n(), '../../..');
	const load = (file) => jest.requireActual(join(modules, file));
	const catalog = load('@n8n/ai-utilities/dist/cjs/node-catalog');
	const sdk = load('@n8n/workflow-sdk');
	const { convertNodeToAiTool } = load('n8n/dist/tool-generation/ai-tools');
	const { synthesizeNodeTypeDef } = load('n8n/dist/modules/mcp-registry/synthesize-type-def');

	const stock = ['n8n-nodes-base', '@n8n/n8n-nodes-langchain'].flatMap((folder) =>
		load(`${folder}/dist/types/nodes.json`).map((each) => ({
			...each,
			name: `${folder}.${each.name}`,
		})),
	);
	const nodes = [...stock, ...describeOurNodes()];
	const tools = nodes
		.filter(({ usableAsTool }) => usableAsTool)
		.map((each) => convertNodeToAiTool({ description: structuredClone(each) }).description);
	const parser = new catalog.NodeTypeParser([...nodes, ...tools]);
	return {
		sdk,
		nodeTypesProvider: {
			getByNameAndVersion: (type, version) => ({
				description: nodes.find(
					(each) => each.name === type && [each.version].flat().includes(version),
				),
			}),
		},
		/** The text that the builder's model gets for a search. */
		search: (query) => catalog.searchCodeBuilderNodes(parser, [query]).results,
		/** The types that a search finds, best first. */
		find: (query) => parser.searchNodeTypes(query).map(({ id }) => id),
		typeDefinition: (type) => synthesizeNodeTypeDef(nodes.find(({ name }) => name === type)),
	};
}
