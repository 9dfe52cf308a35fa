import { outputNames } from '../../lib/wiring/outputs';
import { readId, recordOr, recordsIn, type JsonRecord } from '../../lib/input/values';
import { parametersOf, versionOf, type Canvas, type CanvasNode, type CanvasWire } from '../Canvas';
import { APPENDER, isOwn, RESULT_GENERATOR, TOOL_CALLING } from '../ownNodes';

/** What becomes one Function node. */
export interface Branch {
	/** The name of that node. */
	name: string;
	parameters: JsonRecord;
	/** The output on which its calls left. A function that ends the loop had none. */
	output?: number;
}

const OTHER_CALLS = 'Other Calls';

export const endsLoop = ({ options }: JsonRecord): boolean => recordOr(options).endsLoop === true;

/** A Tool Calling node of version 1 or 2, whose list of functions decides its outputs. */
export class OldLoop {
	readonly name: string;
	readonly isSingle: boolean;
	readonly functions: JsonRecord[];
	readonly firstCallOutput: number;
	/** The place after the last output for calls, whether the error output is on or not. */
	readonly errorOutput: number;
	readonly appenders: string[];
	readonly branches: Branch[] = [];

	constructor(
		readonly canvas: Canvas,
		readonly node: CanvasNode,
	) {
		const parameters = parametersOf(node);
		this.name = node.name;
		this.isSingle = parameters.routing === 'single';
		this.functions = recordsIn(recordOr(parameters.functions).values);
		this.firstCallOutput = this.isSingle ? 1 : 2;
		this.errorOutput = this.outputNames(this.isSingle).length;
		this.appenders = canvas
			.nodesAlong(this.wiresOn(this.firstCallOutput - 1), (each) =>
				isOwn(each, APPENDER, TOOL_CALLING, RESULT_GENERATOR),
			)
			.filter((each) => isOwn(each, APPENDER))
			.map(({ name }) => name);
		this.planBranches();
	}

	wiresOn(output: number | undefined): CanvasWire[] {
		return this.canvas.wiresFrom(this.name).filter((wire) => wire.output === output);
	}

	/** The nodes that an output's items can reach in one round, with the loops of agents among them. */
	nodesBehind(output: number | undefined): CanvasNode[] {
		return this.canvas
			.nodesAlong(this.wiresOn(output), ({ name }) => [this.name, ...this.appenders].includes(name))
			.filter(({ name }) => name !== this.name);
	}

	/** Whether items on that output become results for the model. */
	returnsResults(output: number | undefined): boolean {
		return this.nodesBehind(output).some(({ name }) => this.appenders.includes(name));
	}

	get callOutputs(): number[] {
		return [...Array(this.errorOutput).keys()].slice(this.firstCallOutput);
	}

	private outputNames(isSingle: boolean): string[] {
		return outputNames(
			{
				...parametersOf(this.node),
				functions: { values: this.functions },
				routing: isSingle ? 'single' : 'perFunction',
			},
			versionOf(this.node),
		);
	}

	/** With no functions, the Calls output stays wired as it was, and needs no Function node. */
	private planBranches(): void {
		if (this.functions.length === 0) return;
		let nextOutput = this.firstCallOutput;
		for (const entry of this.functions) {
			const name = readId(entry.name) || 'Function';
			if (endsLoop(entry)) this.addBranch(name, entry);
			else if (this.isSingle) this.addBranch(name, this.withNodeCallMode(entry), nextOutput);
			else this.addBranch(name, entry, nextOutput++);
		}
		const ownCount = this.functions.filter((entry) => !endsLoop(entry)).length;
		const hasOtherCalls = this.outputNames(false).length > 2 + ownCount;
		// Otherwise nothing would lead to what was wired to the one output for all calls.
		const isOnlyWayOn = this.isSingle && ownCount === 0;
		if ((hasOtherCalls || isOnlyWayOn) && this.wiresOn(nextOutput).length > 0)
			this.addBranch(OTHER_CALLS, this.withNodeCallMode({ define: 'other' }), nextOutput);
	}

	private addBranch(wanted: string, entry: JsonRecord, output?: number): void {
		const planned = this.branches.map(({ name }) => name);
		const name = this.canvas.uniqueName(wanted, planned);
		this.branches.push({ name, parameters: { options: {}, ...entry }, output });
	}

	/** On an output that was not one function's own, the node's option 'Calls' was the default. */
	private withNodeCallMode(entry: JsonRecord): JsonRecord {
		const { calls } = recordOr(parametersOf(this.node).options);
		const options = recordOr(entry.options);
		const hasOwnMode = (options.calls ?? 'auto') !== 'auto';
		return hasOwnMode || calls === undefined ? entry : { ...entry, options: { ...options, calls } };
	}
}
