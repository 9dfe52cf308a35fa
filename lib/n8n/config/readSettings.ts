import type { IExecuteFunctions, INode } from 'n8n-workflow';

import { Problem } from '../../input/problem';
import {
	locatorId,
	readBoolean,
	readChoice,
	readNumber,
	type JsonRecord,
} from '../../input/values';
import type { OutputFormat } from '../../tools/structuredOutput';
import type { Delivery } from '../../providers/responses/createResponse';
import { requestFieldsOf } from '../../providers/responses/request';
import { outputSchemaFromForm } from '../../tools/fromForm';
import { prepareSchema } from '../../tools/prepareSchema';
import { isServingCall } from '../../engine/storedLedger';
import type { NodeParameters } from '../NodeParameters';
import { readCostSettings, type CostSettings } from '../../agent/meter';
import type { Defaults } from '../../input/versionDefaults';

/** What the options of a model node say, for one item. */
export interface Settings extends Pick<Delivery, 'background' | 'deadlineSeconds'> {
	fields: JsonRecord;
	format?: OutputFormat;
	stream: boolean;
	cost?: CostSettings;
	addOutput: boolean;
	includeMessages: boolean;
	shapeRetries: number;
	keepReasoning: boolean;
	storeBackground: boolean;
	repair: boolean;
	includeTrace: boolean;
	returnSteps: boolean;
	resultFields: 'all' | 'output' | 'data';
	/** A memory sub-node keeps only the question and the answer. */
	forgetsCalls: boolean;
	showTokens: boolean;
	includeResponse: boolean;
	includeInput: boolean;
}

async function readFormat(
	value: unknown,
	{ likeParser }: Defaults,
): Promise<OutputFormat | undefined> {
	const form = outputSchemaFromForm(value, likeParser);
	if (!form) return undefined;
	const schema = await prepareSchema(form.schema, {
		label: 'Structured Output',
		strict: form.strict,
	});
	return { name: form.name, unwrap: form.unwrap, schema, written: form.schema, likeParser };
}

export async function readSettings(
	context: IExecuteFunctions,
	defaults: Defaults,
	options: JsonRecord,
): Promise<Settings> {
	const resultFields = readChoice(options.resultFields ?? 'all', 'Result Fields', [
		'all',
		'output',
		'data',
	]);
	const shape = await readFormat(options.structuredOutput, defaults);
	const format = shape && { ...shape, isRequired: resultFields !== 'all' };
	const background = readChoice(options.background ?? 'off', 'Background', [
		'off',
		'wait',
		'return',
	]);
	// JSON is not for a chat window, and nor is what this node says to an agent that uses it as a tool.
	const isTool = ({ type, name }: INode) => type.endsWith('Tool') || isServingCall(context, name);
	const wantsStream =
		readBoolean(options.stream, 'Stream to Chat') ??
		(!format && context.isStreaming?.() && !isTool(context.getNode()));
	return {
		format,
		fields: requestFieldsOf(options, format),
		background,
		deadlineSeconds:
			readNumber(options.backgroundDeadline, 'Background Deadline', {
				min: 1,
				max: 86_400,
				whole: true,
			}) ?? 1800,
		stream: wantsStream && background !== 'return' && context.isStreaming?.(),
		cost: readCostSettings(options),
		addOutput: readBoolean(options.addOutput, 'Add Output Field') ?? defaults.addOutput,
		includeMessages: defaults.includeMessages,
		shapeRetries:
			readNumber(options.shapeRetries, 'Structured Output Retries', {
				min: 0,
				max: 10,
				whole: true,
			}) ?? defaults.shapeRetries,
		keepReasoning: readBoolean(options.keepReasoning, 'Keep Encrypted Reasoning') ?? true,
		storeBackground: readBoolean(options.storeBackground, 'Store Background Response') ?? true,
		repair: readBoolean(options.repairOpenCalls, 'Repair Unanswered Calls') ?? true,
		includeTrace: readBoolean(options.includeTrace, 'Include Trace') ?? false,
		returnSteps: readBoolean(options.returnIntermediateSteps, 'Return Intermediate Steps') ?? false,
		resultFields,
		forgetsCalls: readChoice(options.remember ?? 'all', 'Remember', ['all', 'answers']) !== 'all',
		showTokens: readBoolean(options.showTokens, 'Show Tokens in Logs') ?? false,
		includeResponse: readBoolean(options.includeResponse, 'Include Raw Response') ?? false,
		includeInput: readBoolean(options.includeInput, 'Include Input Fields') ?? false,
	};
}

export function readModel(parameters: NodeParameters, itemIndex: number): string {
	const model = locatorId(parameters.get('model', itemIndex));
	if (model) return model;
	throw new Problem("'Model' is empty", 'Pick a model from the list, or check its expression.');
}
