// Tools on demand: the model sees a function's name and description, and looks its schema up when it needs it.
import { isServerToolSearch, type HistoryItem } from '../../history/items';
import { readText, recordsIn, type JsonRecord } from '../../input/values';
import { isOfKind, type ServerError } from '../errors/ServerError';

export const ALL_TOOLS_SENT =
	"This model or server cannot load tools on demand, so it was sent all of them. Remove the option 'Load Tools on Demand'.";

const isSearch = ({ type }: JsonRecord) => type === 'tool_search';

interface ToolsAndInput {
	tools: JsonRecord[];
	items: HistoryItem[];
}

/** A call to a deferred function needs a `namespace`. Calls from before it was deferred get one here. */
export function withDeferredTools(
	{ tools, items }: ToolsAndInput,
	names: ReadonlySet<string>,
): ToolsAndInput {
	const isDeferred = ({ name }: JsonRecord) => names.has(readText(name));
	return {
		tools: [
			...tools.map((tool) =>
				tool.type === 'function' && isDeferred(tool) ? { ...tool, defer_loading: true } : tool,
			),
			...(tools.some(isSearch) ? [] : [{ type: 'tool_search' }]),
		],
		items: items.map((item) =>
			item.type === 'function_call' && isDeferred(item)
				? { ...item, namespace: item.namespace ?? item.name }
				: item,
		),
	};
}

/** For a server without tool search, which may get a history from a server that has it. */
export function withoutDeferredTools(
	{ tools, items }: ToolsAndInput,
	names: ReadonlySet<string>,
): ToolsAndInput {
	const plain = ({ namespace, ...item }: HistoryItem) => item;
	return {
		tools,
		items: items
			.filter((item) => !isServerToolSearch(item))
			.map((item) => (names.has(readText(item.namespace)) ? plain(item) : item)),
	};
}

export const blamesDeferring = ({ facts }: ServerError): boolean =>
	/tool.search|defer.loading|deferred|\bnamespace\b/i.test(`${facts.param} ${facts.message}`);

/** Servers word a tool that they do not know in many ways. */
export const mayBlameDeferring = (error: ServerError): boolean =>
	isOfKind(error, 'refused', 'bad_item', 'bad_schema');

/** Some servers drop what they do not know, and show that only in their echo of the tools. */
export function ignoresDeferring(response: JsonRecord): boolean {
	const echo = recordsIn(response.tools);
	return echo.length > 0 && !echo.some(isSearch);
}
