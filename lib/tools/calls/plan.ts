import { readArguments } from '../../input/exactJson';
import { Problem } from '../../input/problem';
import {
	isRecord,
	readText,
	recordOr,
	stringOr,
	withoutUnset,
	type JsonRecord,
} from '../../input/values';
import { callIdOf, type CallItem } from '../../history/items';
import type { FunctionDefinition, PreparedSchema } from '../definition';
import { checkWithCoercion } from '../coerceValues';
import { withExactNumbers } from '../openapi/exactNumbers';
import { buildRequest } from '../openapi/request';

export interface OfferedFunction {
	definition: FunctionDefinition;
	schema: PreparedSchema;
	/** Its own output, the output for other calls, or a tool attached under the node. */
	place: 'own' | 'other' | 'attached';
}

/** Everything that the model is offered in a turn. */
export interface Toolset {
	api: JsonRecord[];
	functions: Map<string, OfferedFunction>;
	/** The functions that are to be loaded on demand. */
	deferred?: ReadonlySet<string>;
	warnings: string[];
}

/** What happens to one call. `json` is the call as a branch sees it. */
export type CallPlan =
	| { kind: 'own' | 'other' | 'attached' | 'ending'; call: CallItem; json: JsonRecord }
	| { kind: 'refused'; call: CallItem; error: string };

export type RunnablePlan = Exclude<CallPlan, { kind: 'refused' }>;

function argsOf(call: CallItem): unknown {
	if ('arguments' in call) return readArguments(call.arguments)?.value ?? call.arguments;
	if (call.type === 'custom_tool_call') return { input: call.input };
	if (call.type === 'shell_call' || call.type === 'local_shell_call') return call.action;
	if (call.type === 'apply_patch_call') return call.operation;
	const { type, id, call_id, status, caller, ...rest } = call;
	return rest;
}

/** Any kind of call in the one shape that branches get. */
export const describeCall = (call: CallItem): JsonRecord =>
	withoutUnset({
		call_id: callIdOf(call),
		name: stringOr(call.name, call.type.replace(/_call$/, '')),
		args: argsOf(call),
		type: call.type === 'function_call' ? undefined : call.type,
		server_label: call.server_label,
		namespace: call.namespace ?? undefined,
	});

/** Namespaces and tool search bring functions that we hold no definition of. */
const isDefinedElsewhere = (call: CallItem, { api, functions }: Toolset) =>
	api.some(
		(tool) =>
			(tool.type === 'namespace' && tool.name === call.namespace) ||
			(tool.type === 'tool_search' &&
				tool.execution === 'client' &&
				!functions.has(readText(call.name))),
	);

export function planCall(call: CallItem, toolset: Toolset): CallPlan {
	const json = describeCall(call);
	if (call.type !== 'function_call' || isDefinedElsewhere(call, toolset))
		return { kind: 'other', call, json };

	const refuse = (error: string): CallPlan => ({ kind: 'refused', call, error });
	const offered = toolset.functions.get(readText(call.name));
	if (!offered) {
		const names = [...toolset.functions.keys()].join(', ') || 'none';
		return refuse(`There is no function '${readText(call.name)}'. The functions are: ${names}.`);
	}
	const written = readArguments(call.arguments);
	if (!written || !isRecord(written.value)) {
		return refuse(
			'The arguments are not a valid JSON object. Call the function again with valid JSON.',
		);
	}
	const checked = checkWithCoercion(offered.schema, written);
	if (!checked.ok)
		return refuse(`Invalid arguments: ${checked.error} Correct them and call the function again.`);

	const { route, ends_loop } = offered.definition;
	const args = recordOr(checked.value);
	try {
		const request = route && {
			request: buildRequest(
				route,
				args,
				withExactNumbers(args, offered.schema.schema, readText(call.arguments)),
			),
		};
		return {
			kind: ends_loop ? 'ending' : offered.place,
			call,
			json: { ...json, args, ...request },
		};
	} catch (error) {
		if (error instanceof Problem) return refuse(`${error.message}. ${error.fix}`);
		throw error;
	}
}

const CLIENT_TOOLS = /^(custom|namespace|computer.*|local_shell|apply_patch|video_read)$/;

/** Whether the model can make a call that leaves on the output for other calls. */
export const expectsOtherCalls = ({ api, functions }: Toolset): boolean =>
	[...functions.values()].some(
		({ place, definition }) => place === 'other' && !definition.ends_loop,
	) ||
	api.some(
		(tool) =>
			CLIENT_TOOLS.test(readText(tool.type)) ||
			tool.execution === 'client' ||
			(tool.type === 'mcp' && tool.require_approval !== 'never') ||
			(tool.type === 'shell' && !/^container/.test(readText(recordOr(tool.environment).type))),
	);
