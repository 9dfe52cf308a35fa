import { readChoice, readId, type Frozen } from '../input/values';
import { callOutputs, outputsOf, type OutputParameters } from './outputs';

export const CALL_MODES = ['auto', 'together', 'oneAtATime'] as const;
export type CallMode = (typeof CALL_MODES)[number];

/** Which calls get a run of their own. It is worked out once per loop and kept in the ledger. */
export interface CallModes {
	/** The outputs whose calls go alone, unless their function says otherwise. */
	aloneOutputs: number[];
	/** The outputs whose branch is known to treat each item by itself. */
	keptApart: number[];
	/** The functions that have made their own choice. */
	functions: Array<{ name: string; isAlone: boolean }>;
	/** Why `auto` sends calls one at a time, for the editor. */
	notes: string[];
}

export const readCallMode = (options: { calls?: string } | undefined): CallMode =>
	readChoice(options?.calls ?? 'auto', 'Calls', CALL_MODES);

export function callModesOf(
	parameters: OutputParameters,
	whyCallsMix: (output: number) => string | undefined,
): CallModes {
	const outputs = outputsOf(parameters);
	const forms = (parameters.functions?.values ?? []).filter(({ options }) => !options?.endsLoop);
	const isSingle = outputs.waiting === 0;
	const callModes: CallModes = {
		aloneOutputs: [],
		keptApart: [],
		functions: forms
			.filter(({ options }) => readCallMode(options) !== 'auto')
			.map(({ name, options }) => ({
				name: readId(name),
				isAlone: readCallMode(options) === 'oneAtATime',
			})),
		notes: [],
	};
	for (const output of callOutputs(outputs)) {
		const form = isSingle ? undefined : forms[output - outputs.firstCall];
		const mode = readCallMode((form ?? parameters).options);
		const reason = whyCallsMix(output);
		if (reason === undefined) callModes.keptApart.push(output);
		if (mode === 'oneAtATime') callModes.aloneOutputs.push(output);
		if (mode !== 'auto' || reason === undefined) continue;
		callModes.aloneOutputs.push(output);
		callModes.notes.push(
			`Calls on '${outputs.names[output]}' go one at a time, because ${reason}. If they can share a run, set ${form ? "that function's" : "this node's"} option 'Calls' to 'Together'.`,
		);
	}
	return callModes;
}

export const goesAlone = (
	callModes: Frozen<CallModes>,
	output: number,
	functionName: unknown,
): boolean =>
	callModes.functions.find(({ name }) => name === functionName)?.isAlone ??
	callModes.aloneOutputs.includes(output);
