import type { IExecuteFunctions } from 'n8n-workflow';

import {
	isRecord,
	readId,
	readText,
	recordOr,
	recordsIn,
	type JsonRecord,
} from '../../input/values';
import { builtInToolsFrom, type BuiltInTools } from '../../tools/builtIn';
import type { FunctionDefinition } from '../../tools/definition';
import { readToolList } from '../../tools/toolList';
import type { NodeParameters } from '../NodeParameters';
import { trustedTools } from '../../engine/visitors';
import type { Defaults } from '../../input/versionDefaults';
import { tokenAdder, type McpServer } from './mcpTokens';

export interface HostedTools extends BuiltInTools {
	/** Functions among the raw tool JSON. */
	functions: FunctionDefinition[];
	warnings: string[];
}

export const secretsIn = (tools: readonly JsonRecord[]): string[] =>
	tools
		.filter((tool) => tool.type === 'mcp')
		.flatMap((tool) => [tool.authorization, ...Object.values(recordOr(tool.headers))])
		.map((value) => readText(value).replace(/^Bearer\s+/i, ''));

/** Reads 'Built-In Tools' for each item, with each MCP server's token from the credential. */
export function hostedToolsReader(
	context: IExecuteFunctions,
	parameters: NodeParameters,
	{ tokenFollowsLabel }: Defaults,
) {
	const withToken = tokenAdder(context, parameters.node);
	const isTypedIn = (entry: string, fields: string[]) =>
		isRecord(parameters.raw(`builtInTools.${entry}`)) &&
		!fields.some((field) => parameters.hasExpression(`builtInTools.${entry}.${field}`));

	return parameters.derive(['builtInTools'], async (itemIndex): Promise<HostedTools> => {
		const form = recordOr(parameters.get('builtInTools', itemIndex));
		const builtIn = builtInToolsFrom(form);
		const forms = recordsIn(form.mcp);
		const needsToken = (tool: JsonRecord) =>
			forms.some(
				({ label, useToken, source }) =>
					readId(label) === tool.server_label && (useToken === true || source === 'connector'),
			);
		const inForm = builtIn.tools.filter(({ type }) => type === 'mcp');
		const servers = builtIn.tools.map((tool): McpServer => ({
			tool,
			needsToken: needsToken(tool),
			isFixed:
				tokenFollowsLabel ||
				isTypedIn(`mcp[${inForm.indexOf(tool)}]`, ['label', 'url', 'tunnelId', 'connector']),
		}));

		const hosted: HostedTools = { ...builtIn, tools: [], functions: [], warnings: [] };
		for (const [at, { json }] of recordsIn(form.raw).entries()) {
			const isTyped = isTypedIn(`raw[${at}]`, ['json']);
			const { tools, warnings = [] } = isTyped
				? { tools: json }
				: await trustedTools(context, json);
			const { functions, others } = readToolList(tools, 'Tool JSON');
			hosted.functions.push(...functions);
			hosted.warnings.push(...warnings);
			for (const tool of others)
				servers.push({ tool, needsToken: needsToken(tool), isFixed: tokenFollowsLabel || isTyped });
		}
		for (const server of servers) {
			const { tool, warning } = await withToken(server);
			hosted.tools.push(tool);
			if (warning) hosted.warnings.push(warning);
		}
		return hosted;
	});
}
