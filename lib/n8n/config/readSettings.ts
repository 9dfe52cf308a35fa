import type { IExecuteFunctions } from 'n8n-workflow';

import type { AgentConfig } from '../../agent/config';
import { isServingCall } from '../../engine/storedLedger';
import { Problem } from '../../input/problem';
import {
	locatorId,
	readBoolean,
	readChoice,
	readId,
	readInteger,
	type JsonRecord,
} from '../../input/values';
import type { Defaults } from '../../input/versionDefaults';
import type { Delivery } from '../../providers/responses/createResponse';
import type { NodeParameters } from '../NodeParameters';
import { isToolVariant } from '../toolVariant';
import type { RawOptions } from './options';
import { readAgentConfig } from './readAgentConfig';
import { readRequestFields } from './readRequestFields';

/** What the options of a model node say, for one item: the agent's config, and what only n8n's side needs. */
export interface Settings extends AgentConfig, Pick<Delivery, 'background' | 'deadlineSeconds'> {
	/** Further fields of the request's body. */
	fields: JsonRecord;
	/** The ID of a second model on the same server. */
	fallbackModel?: string;
	keepReasoning: boolean;
	storeBackground: boolean;
	repairsOpenCalls: boolean;
	toolsOnDemand: boolean;
	/** 'Tool to Call', which is never loaded on demand. */
	toolName: string;
	/** A memory sub-node keeps only the question and the answer. */
	forgetsCalls: boolean;

	resultFields: 'all' | 'output' | 'data';
	addOutput: boolean;
	includeMessages: boolean;
	includeInput: boolean;
	includeTrace: boolean;
	returnSteps: boolean;
	showTokens: boolean;
}

const DEFAULT_DEADLINE_SECONDS = 1800;

export const readBackground = ({ background }: RawOptions): Settings['background'] =>
	readChoice(background ?? 'off', 'Background', ['off', 'wait', 'return']);

// These are also needed before an item starts, where a fault in another option must not fail it yet.
export const readRunReport = ({ runReport }: RawOptions): boolean =>
	readBoolean(runReport, 'Run Report') ?? false;

export const readToolsOnDemand = ({ toolsOnDemand }: RawOptions): boolean =>
	readBoolean(toolsOnDemand, 'Load Tools on Demand') ?? false;

/** Under a model sub-node the option is a switch, which may be left over from there. */
export const readFallbackModel = ({ fallbackModel }: RawOptions): string | undefined =>
	typeof fallbackModel === 'boolean' ? undefined : locatorId(fallbackModel) || undefined;

/** Unless the option says so, JSON is not for a chat window, and nor is what a tool says to its agent. */
function readStream(context: IExecuteFunctions, option: unknown, isJson: boolean): boolean {
	const chosen = readBoolean(option, 'Stream to Chat');
	if (!context.isStreaming?.()) return false;
	const node = context.getNode();
	return chosen ?? !(isJson || isToolVariant(node) || isServingCall(context, node.name));
}

export async function readSettings(
	context: IExecuteFunctions,
	defaults: Defaults,
	options: RawOptions,
): Promise<Settings> {
	const resultFields = readChoice(options.resultFields ?? 'all', 'Result Fields', [
		'all',
		'output',
		'data',
	]);
	const config = await readAgentConfig(options, defaults, resultFields !== 'all');
	const background = readBackground(options);
	const isStreamed = readStream(context, options.stream, config.format !== undefined);
	const includeTrace = readBoolean(options.includeTrace, 'Include Trace') ?? false;
	const returnSteps =
		readBoolean(options.returnIntermediateSteps, 'Return Intermediate Steps') ?? false;
	return {
		...config,
		streamsText: isStreamed && background !== 'return',
		keepsTrace: includeTrace || returnSteps,
		fields: readRequestFields(options, config.format),
		background,
		deadlineSeconds:
			readInteger(options.backgroundDeadline, 'Background Deadline', 1, 86_400) ??
			DEFAULT_DEADLINE_SECONDS,
		fallbackModel: readFallbackModel(options),
		keepReasoning: readBoolean(options.keepReasoning, 'Keep Encrypted Reasoning') ?? true,
		storeBackground: readBoolean(options.storeBackground, 'Store Background Response') ?? true,
		repairsOpenCalls: readBoolean(options.repairOpenCalls, 'Repair Unanswered Calls') ?? true,
		toolsOnDemand: readToolsOnDemand(options),
		toolName: readId(options.toolName),
		forgetsCalls: readChoice(options.remember ?? 'all', 'Remember', ['all', 'answers']) !== 'all',
		resultFields,
		addOutput: readBoolean(options.addOutput, 'Add Output Field') ?? defaults.addOutput,
		includeMessages: defaults.includeMessages,
		includeInput: readBoolean(options.includeInput, 'Include Input Fields') ?? false,
		includeTrace,
		returnSteps,
		showTokens: readBoolean(options.showTokens, 'Show Tokens in Logs') ?? false,
	};
}

export function readModel(parameters: NodeParameters, itemIndex: number): string {
	const model = locatorId(parameters.get('model', itemIndex));
	if (model) return model;
	throw new Problem("'Model' is empty", 'Pick a model from the list, or check its expression.');
}
