import { readChoice, readId, type Frozen } from '../input/values';
import { endsLoop, type Branch, type BranchKey } from './branches';
import type { OutputParameters } from './outputs';

export const CALL_MODES = ['auto', 'together', 'oneAtATime'] as const;
export type CallMode = (typeof CALL_MODES)[number];

/** Which calls get a run of their own. It is worked out once per loop and kept in the ledger. */
export interface CallModes {
	/** The branches whose calls go alone, unless their function says otherwise. */
	aloneOutputs: BranchKey[];
	/** The branches that are known to treat each item by itself. */
	keptApart: BranchKey[];
	/** The listed functions that have made their own choice. */
	functions: Array<{ name: string; isAlone: boolean }>;
	/** Why `auto` sends calls one at a time, for the editor. */
	notes: string[];
}

export const readCallMode = (options: { calls?: string } | undefined): CallMode =>
	readChoice(options?.calls ?? 'auto', 'Calls', CALL_MODES);

export function callModesOf(
	parameters: OutputParameters,
	branches: readonly Branch[],
	whyCallsMix: (branch: Branch) => string | undefined,
): CallModes {
	const callModes: CallModes = {
		aloneOutputs: [],
		keptApart: [],
		functions: (parameters.functions?.values ?? [])
			.filter((form) => !endsLoop(form) && readCallMode(form.options) !== 'auto')
			.map(({ name, options }) => ({
				name: readId(name),
				isAlone: readCallMode(options) === 'oneAtATime',
			})),
		notes: [],
	};
	for (const branch of branches) {
		const { key, label, form } = branch;
		const mode = readCallMode((form ?? parameters).options);
		const reason = whyCallsMix(branch);
		if (reason === undefined) callModes.keptApart.push(key);
		if (mode === 'oneAtATime') callModes.aloneOutputs.push(key);
		if (mode !== 'auto' || reason === undefined) continue;
		callModes.aloneOutputs.push(key);
		callModes.notes.push(
			`Calls on '${label}' go one at a time, because ${reason}. If they can share a run, set ${form ? "that function's" : "this node's"} option 'Calls' to 'Together'.`,
		);
	}
	return callModes;
}

export const goesAlone = (
	callModes: Frozen<CallModes>,
	branch: BranchKey,
	functionName: unknown,
): boolean =>
	callModes.functions.find(({ name }) => name === functionName)?.isAlone ??
	callModes.aloneOutputs.includes(branch);
