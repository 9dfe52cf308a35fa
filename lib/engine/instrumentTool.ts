// A tool that is called directly gets only the arguments as its input, and its files and errors go only to
// its log (get-input-connection-data.ts). This gives it the item, and captures what it logs.
import {
	NodeConnectionTypes,
	type IDataObject,
	type IExecuteFunctions,
	type INodeExecutionData,
	type INodeType,
	type ISupplyDataFunctions,
} from 'n8n-workflow';

import { isList, type JsonRecord } from '../input/values';
import { internals } from './internals';
import { ToolsUnsupported } from './suppliedTool';

/** One call of a tool. */
export interface ToolCapture {
	/** The item that the engine would give it. */
	json: JsonRecord;
	/** False where only its expressions are to see that. */
	isInput: boolean;
	/** Called once the tool has logged its input, and so has taken its run index. */
	onStart(): void;
	/** What a node gave or a sub-workflow ended with. */
	items?: INodeExecutionData[];
	/** What it logged as its failure. */
	error?: unknown;
	/** Set where it could not be given the item, since a tool may catch what is thrown for that. */
	isUnsupported?: boolean;
}

function setToolInput(context: object, capture: ToolCapture): void {
	if (!capture.isInput) return;
	const { inputData } = internals(context);
	if (!inputData) {
		capture.isUnsupported = true;
		throw new ToolsUnsupported();
	}
	inputData[NodeConnectionTypes.AiTool] = [[{ json: capture.json as IDataObject }]];
}

function captureOutput(
	context: ISupplyDataFunctions,
	capture: ToolCapture,
	capturesItems: boolean,
): ISupplyDataFunctions {
	const addInputData = context.addInputData.bind(context);
	const addOutputData = context.addOutputData.bind(context);
	const cloneWith = context.cloneWith.bind(context);
	context.addInputData = (...args) => {
		const run = addInputData(...args);
		capture.onStart();
		return run;
	};
	context.addOutputData = (type, run, data, ...rest) => {
		if (!isList(data)) capture.error = data;
		else if (capturesItems) capture.items = data[0] as INodeExecutionData[];
		addOutputData(type, run, data, ...rest);
	};
	// The Workflow tool takes a context for each call, which logs the input (supply-data-context.ts).
	context.cloneWith = (replacements) => {
		const copy = cloneWith(replacements);
		capture.onStart();
		setToolInput(copy, capture);
		return captureOutput(copy, capture, true);
	};
	return context;
}

export function instrumentNodeType(nodeType: INodeType, capture: ToolCapture): INodeType {
	const { supplyData, execute } = nodeType;
	const instrumented = Object.create(nodeType) as INodeType;
	if (supplyData) {
		instrumented.supplyData = function (itemIndex) {
			return supplyData.call(captureOutput(this, capture, false), itemIndex);
		};
	} else if (execute) {
		instrumented.execute = async function (this: IExecuteFunctions) {
			capture.onStart();
			setToolInput(this, capture);
			const output = await execute.call(this);
			if (!output || isList(output))
				capture.items = (output as INodeExecutionData[][] | null)?.[0] ?? [];
			return output;
		};
	}
	return instrumented;
}
