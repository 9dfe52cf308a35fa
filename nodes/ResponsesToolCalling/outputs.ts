/** The part of the node's parameters that decides its outputs. */
export interface OutputParameters {
	routing?: string;
	functions?: { values?: Array<{ name?: string; options?: { endsLoop?: boolean } }> };
	builtInTools?: { mcp?: Array<{ approval?: string }>; raw?: unknown[] };
	options?: { toolsFromInput?: boolean };
}

/**
 * The names of the node's outputs. The editor runs this function's source as an expression, so it
 * must use nothing from outside itself.
 */
export function outputNames(parameters: OutputParameters): string[] {
	if (parameters.routing === 'single') return ['Response', 'Tool Calls'];
	const tools = parameters.builtInTools || {};
	const branches = ((parameters.functions || {}).values || [])
		.filter((each) => (each.options || {}).endsLoop !== true)
		.map((each) => String(each.name || '').trim() || '(no name)');
	const hasOthers =
		(parameters.options || {}).toolsFromInput === true ||
		(tools.raw || []).length > 0 ||
		(tools.mcp || []).some((server) => server.approval !== 'never');
	return ['Done', 'Waiting'].concat(branches, hasOthers ? ['Other Calls'] : []);
}

export const outputsExpression =
	`={{ (${outputNames.toString()})($parameter).map((name) => ({ type: 'main', displayName: name })) }}` as const;
