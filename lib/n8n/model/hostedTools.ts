import once from 'lodash/once';
import type { IExecuteFunctions } from 'n8n-workflow';

import { Problem } from '../../input/problem';
import { readId, readText, recordOr, recordsIn, type JsonRecord } from '../../input/values';
import { builtInToolsFrom, type BuiltInTools } from '../../tools/builtIn';
import type { FunctionDefinition } from '../../tools/definition';
import { readToolList } from '../../tools/toolList';
import type { NodeParameters } from '../NodeParameters';

export interface HostedTools extends BuiltInTools {
	/** Functions among the raw tool JSON. */
	functions: FunctionDefinition[];
}

export const secretsIn = (tools: readonly JsonRecord[]): string[] =>
	tools
		.filter((tool) => tool.type === 'mcp')
		.flatMap((tool) => [tool.authorization, ...Object.values(recordOr(tool.headers))])
		.map((value) => readText(value).replace(/^Bearer\s+/i, ''));

/** Reads 'Built-In Tools' for each item, with each MCP server's token from the credential. */
export function hostedToolsReader(context: IExecuteFunctions, parameters: NodeParameters) {
	const tokens = once(async () => {
		if (!parameters.node.credentials?.responsesMcpApi) return new Map<string, string>();
		const { tokens: form } = await context.getCredentials('responsesMcpApi');
		const entries = recordsIn(recordOr(form).values);
		return new Map(
			entries.map(({ label, token }) => [readId(label), readId(token).replace(/^Bearer\s+/i, '')]),
		);
	});

	const withToken = async (tool: JsonRecord, needsToken: boolean): Promise<JsonRecord> => {
		const label = readText(tool.server_label);
		const authorization = tool.type === 'mcp' ? (await tokens()).get(label) : undefined;
		if (authorization) return { ...tool, authorization };
		if (!needsToken) return tool;
		throw new Problem(
			`There is no token for the MCP server '${label}'`,
			`Pick a 'Responses MCP Tokens API' credential in this node, with a token whose 'Server Label' is '${label}'.`,
		);
	};

	return parameters.derive(['builtInTools'], async (itemIndex): Promise<HostedTools> => {
		const form = recordOr(parameters.get('builtInTools', itemIndex));
		const builtIn = builtInToolsFrom(form);
		const raw = recordsIn(form.raw).map(({ json }) => readToolList(json, 'Tool JSON'));
		const guarded = recordsIn(form.mcp).filter(
			(server) => server.useToken === true || server.source === 'connector',
		);
		const needsToken = (tool: JsonRecord) =>
			guarded.some(({ label }) => readId(label) === tool.server_label);
		const tools = await Promise.all(
			[...builtIn.tools, ...raw.flatMap(({ others }) => others)].map((tool) =>
				withToken(tool, needsToken(tool)),
			),
		);
		return { ...builtIn, tools, functions: raw.flatMap(({ functions }) => functions) };
	});
}
