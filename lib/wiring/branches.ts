// Where an agent's calls can go.
import { readId } from '../input/values';
import { defaultsAt } from '../input/versionDefaults';
import type { GraphNode } from './graph';
import { outputsOf, type FunctionForm, type OutputParameters } from './outputs';

export const FUNCTION = 'responsesFunction';

/**
 * What a call is sent to. A Function node is known by its function's name, which no edit of another
 * node changes. Any other branch is known by the number of its output.
 */
export type BranchKey = string | number;

/** The key of the Function node that takes all other calls. No function can have this name. */
export const OTHER_CALLS = '*';

export interface Branch {
	key: BranchKey;
	/** The name of its output, or of its Function node. */
	label: string;
	/** The Function node that it starts with. */
	functionNode?: string;
	/** The form of its one function, or of the Function node for other calls. */
	form?: FunctionForm;
}

export const isFunctionNode = ({ type }: { type: string }): boolean =>
	type.endsWith(`.${FUNCTION}`);

export const formOf = ({ parameters }: GraphNode): FunctionForm => parameters ?? {};

export const takesOtherCalls = ({ define }: FunctionForm): boolean => define === 'other';

export const endsLoop = (form: FunctionForm): boolean =>
	form.options?.endsLoop === true && !takesOtherCalls(form);

export const branchKeyOf = (form: FunctionForm): string =>
	takesOtherCalls(form) ? OTHER_CALLS : readId(form.name);

export const usesFunctionNodes = ({ typeVersion = 1 }: GraphNode): boolean =>
	defaultsAt(typeVersion).functionsAreNodes;

/** `functionNodes` are those behind the agent's Calls, switched on or not. */
export function listBranches(agent: GraphNode, functionNodes: readonly GraphNode[]): Branch[] {
	if (functionNodes.length > 0) {
		return functionNodes
			.filter((node) => !node.disabled && !endsLoop(formOf(node)))
			.map((node) => ({
				key: branchKeyOf(formOf(node)),
				label: node.name,
				functionNode: node.name,
				form: formOf(node),
			}));
	}
	const parameters: OutputParameters = agent.parameters ?? {};
	const { names, firstCall, isSingle } = outputsOf(parameters, agent.typeVersion);
	const listed = isSingle || usesFunctionNodes(agent) ? [] : (parameters.functions?.values ?? []);
	const forms = listed.filter((form) => !endsLoop(form));
	return names
		.slice(firstCall)
		.map((label, at) => ({ key: firstCall + at, label, form: forms[at] }));
}
