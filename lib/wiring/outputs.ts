/** The part of Tool Calling's parameters that decides its outputs. */
export interface OutputParameters {
	routing?: string;
	functions?: {
		values?: Array<{ name?: string; options?: { endsLoop?: boolean; calls?: string } }>;
	};
	builtInTools?: { mcp?: Array<{ approval?: string }>; raw?: unknown[] };
	options?: { toolsFromInput?: boolean; calls?: string };
}

/** Tool Calling's outputs. Those from `firstCall` on carry calls. */
export interface Outputs {
	names: string[];
	/** The output that leads to the Appender. */
	waiting: number;
	firstCall: number;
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

export function outputsOf(parameters: OutputParameters): Outputs {
	const waiting = parameters.routing === 'single' ? 0 : 1;
	return { names: outputNames(parameters), waiting, firstCall: waiting + 1 };
}

export const callOutputs = ({ names, firstCall }: Outputs): number[] =>
	[...names.keys()].slice(firstCall);
