// Called directly, n8n's MCP tool gives an error as if it were a result, and drops the content beside
// structured data. So for the instant in which it calls its client, we stand between the two.
import { messageOf } from '../input/problem';
import { isRecord, readText, recordOr, recordsIn, type JsonRecord } from '../input/values';
import { loadedModules } from './internals';

interface Client {
	callTool(...args: unknown[]): Promise<JsonRecord>;
}

let found: Client[] = [];

/** The prototype of each loaded copy of the SDK's client. */
function clients(): Client[] {
	if (found.length > 0) return found;
	found = loadedModules(/@modelcontextprotocol[\\/]sdk[\\/]dist[\\/]cjs[\\/]client[\\/]index\.js$/)
		.map(({ Client }): unknown => Reflect.get(Object(Client), 'prototype'))
		.filter((each): each is Client => typeof recordOr(each).callTool === 'function');
	return found;
}

export const canReadMcpResults = (): boolean => clients().length > 0;

function errorIn({ content, structuredContent }: JsonRecord): string {
	const said = recordsIn(content).map(({ text }) => readText(text));
	return said.filter(Boolean).join('\n') || readText(structuredContent) || 'The tool failed.';
}

/** Makes an MCP tool give the row that the engine would get from it, and throw its errors. */
export function withWholeResults(tool: { func?: (...args: unknown[]) => Promise<unknown> }): void {
	const own = tool.func;
	if (!own) return;
	tool.func = async (...args) => {
		let result: Promise<JsonRecord> | undefined;
		const before = clients().map((client) => [client, client.callTool] as const);
		for (const [client, callTool] of before) {
			client.callTool = function (...given) {
				result = callTool.apply(this, given);
				return Promise.resolve({});
			};
		}
		let plain: Promise<unknown>;
		try {
			plain = own(...args);
		} finally {
			for (const [client, callTool] of before) client.callTool = callTool;
		}
		if (!result) return await plain;
		const whole = await result.catch((error: unknown) =>
			Promise.reject(new Error(messageOf(error))),
		);
		if (whole.isError) throw new Error(errorIn(whole));
		const { content, toolResult = content, structuredContent } = whole;
		return { response: toolResult, ...(isRecord(structuredContent) && { structuredContent }) };
	};
}
