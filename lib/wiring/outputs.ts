/** A function as its form has it: an entry of Tool Calling's list, or a Function node. */
export interface FunctionForm {
	name?: string;
	define?: string;
	options?: { endsLoop?: boolean; calls?: string };
}

/** The part of Tool Calling's parameters that decides its outputs. */
export interface OutputParameters {
	routing?: string;
	functions?: { values?: FunctionForm[] };
	builtInTools?: { mcp?: Array<{ approval?: string }>; raw?: unknown[] };
	options?: { toolsFromInput?: boolean; calls?: string };
}

/** Tool Calling's outputs. Those from `firstCall` on carry calls. */
export interface Outputs {
	names: string[];
	/** Under single routing, the first output also carries the items that wait for their calls. */
	isSingle: boolean;
	/** The outputs that may lead to the Appender, the usual one first. */
	waiting: [number, ...number[]];
	firstCall: number;
}

/**
 * The names of the node's outputs. The editor runs this function's source as an expression, so it
 * must use nothing from outside itself.
 */
export function outputNames(parameters: OutputParameters, version = 2): string[] {
	const isSingle = parameters.routing === 'single';
	if (version >= 3) return [isSingle ? 'Response' : 'Done', 'Waiting', 'Calls'];
	if (isSingle) return ['Response', 'Tool Calls'];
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

export function outputsOf(parameters: OutputParameters, version = 2): Outputs {
	const names = outputNames(parameters, version);
	if (parameters.routing !== 'single')
		return { names, isSingle: false, waiting: [1], firstCall: 2 };
	if (version >= 3) return { names, isSingle: true, waiting: [0, 1], firstCall: 2 };
	return { names, isSingle: true, waiting: [0], firstCall: 1 };
}
