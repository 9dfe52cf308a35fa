import once from 'lodash/once';
import type { IExecuteFunctions, INode } from 'n8n-workflow';

import { Problem } from '../../input/problem';
import { readId, readText, recordOr, recordsIn, type JsonRecord } from '../../input/values';

export interface McpServer {
	tool: JsonRecord;
	needsToken: boolean;
	/** No item has a say in which label goes with which address. */
	isFixed: boolean;
}

const tidy = (address: string) => URL.parse(address)?.href.replace(/\/$/, '') ?? address;

/** Gives a function that adds its token to an MCP server, or says why it gets none. */
export function tokenAdder(context: IExecuteFunctions, node: INode) {
	const saved = once(async () => {
		if (!node.credentials?.responsesMcpApi) return [];
		const { tokens } = await context.getCredentials('responsesMcpApi');
		return recordsIn(recordOr(tokens).values)
			.map(({ label, token, url }) => ({
				label: readId(label),
				token: readId(token).replace(/^Bearer\s+/i, ''),
				url: readId(url),
			}))
			.filter(({ token }) => token);
	});

	return async ({
		tool,
		needsToken,
		isFixed,
	}: McpServer): Promise<{ tool: JsonRecord; warning?: string }> => {
		if (tool.type !== 'mcp') return { tool };
		const label = readText(tool.server_label);
		const addresses = [tool.server_url, tool.tunnel_id, tool.connector_id]
			.map(readId)
			.filter(Boolean);
		const isAt = (url: string) =>
			addresses.length > 0 && addresses.every((address) => tidy(address) === tidy(url));
		const labelled = (await saved()).filter((each) => each.label === label);
		const own =
			labelled.findLast(({ url }) => url && isAt(url)) ??
			labelled.findLast(({ url }) => !url && isFixed);
		if (own) return { tool: { ...tool, authorization: own.token } };

		if (labelled.length === 0) {
			if (!needsToken) return { tool };
			throw new Problem(
				`There is no token for the MCP server '${label}'`,
				`Pick a 'Responses MCP Tokens API' credential in this node, with a token whose 'Server Label' is '${label}'.`,
			);
		}
		const cause = labelled.some(({ url }) => url)
			? 'its address is not the one saved with the token'
			: 'its address or label comes from an expression';
		const message = `The MCP server '${label}' did not get its token, because ${cause}`;
		const fix =
			"If this server should get it, enter its address as the token's 'Server URL' in the credential.";
		if (needsToken) throw new Problem(message, fix);
		return { tool, warning: `${message}. ${fix}` };
	};
}
