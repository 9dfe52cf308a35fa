import pick from 'lodash/pick';

import { toRequestState } from '../agent/thread';
import { Problem } from '../input/problem';
import { readId, readText, type JsonRecord } from '../input/values';
import type { Defaults } from '../input/versionDefaults';
import type { RawOptions } from '../n8n/config/options';
import { readLimits } from '../n8n/config/readAgentConfig';
import { readBackground, readFallbackModel, readRunReport } from '../n8n/config/readSettings';
import { readFirstInput } from '../n8n/host/firstInput';
import { secretsIn } from '../n8n/host/hostedTools';
import type { NodeRun } from '../n8n/host/NodeRun';
import { openThread } from '../n8n/host/openThread';
import { responsesSetup, usesModelNode } from '../n8n/models/chooseModel';
import { ResponsesModel } from '../n8n/models/ResponsesModel';
import { buildToolset } from '../tools/calls/toolset';
import { toApiToolChoice } from '../tools/toolChoice';

/** The options that shape a result, and so take effect when the results are fetched. */
export const resultOptions = (options: RawOptions, defaults: Defaults): JsonRecord => ({
	...(defaults.addOutput && { addOutput: true }),
	...(!defaults.includeMessages && { includeMessages: false }),
	...pick(options, 'structuredOutput', 'includeCost', 'prices', 'addOutput', 'includeResponse'),
});

function refuseInBatch(what: string, fix: string): never {
	throw new Problem(`${what} cannot be used with 'Submit as Batch'`, fix);
}

/** Refuses what needs this node to be there when the answer comes. Leaving it out would mislead. */
export function assertBatchable(nodeRun: NodeRun): void {
	const { parameters } = nodeRun;
	const options = nodeRun.options(0);
	if (usesModelNode(parameters))
		refuseInBatch('A chat model sub-node', "Set 'Authentication' to 'Responses API'.");
	const memory = nodeRun.attachedMemory();
	if (memory)
		refuseInBatch(
			`The memory '${memory}'`,
			'A batch answers in any order, and later. Remove its wire.',
		);
	if (/^(conversation|memoryNode)$/i.test(readId(parameters.raw('state'))))
		refuseInBatch(
			"This 'Memory'",
			"A batch answers in any order, and later. Choose 'In the Workflow'.",
		);
	const isSet = {
		Background: readBackground(options) !== 'off',
		'Fallback Model': readFallbackModel(options) !== undefined,
		'Cost Budget': readLimits(options).costBudget !== undefined,
		'Run Report': readRunReport(options),
		'Export Traces': options.exportTraces === true,
	};
	const [label] = Object.entries(isSet).find(([, set]) => set) ?? [];
	if (label) refuseInBatch(`The option '${label}'`, 'Remove that option.');
}

/** An item's request. */
export async function buildBatchRequest(
	nodeRun: NodeRun,
	index: number,
): Promise<{ body: JsonRecord; warnings: string[] }> {
	const { context, parameters } = nodeRun;
	const setup = await responsesSetup(nodeRun, index);
	const { settings, hosted } = setup;
	const toolset = await buildToolset({ other: hosted.functions }, hosted.tools, hosted.warnings);
	if (secretsIn(toolset.api).some(Boolean))
		refuseInBatch(
			"An MCP server's token",
			'It would be stored in a file at the provider. Remove that tool.',
		);

	const { earlier, items, warnings: read } = await readFirstInput(nodeRun, index);
	const requestState = {
		...toRequestState(await openThread(nodeRun, index)),
		pending: earlier.concat(items),
	};
	// A model without reasoning refuses to be asked for it, and current ones send it unasked.
	const keepReasoning =
		settings.keepReasoning && nodeRun.options(index).keepReasoning !== undefined;
	const model = new ResponsesModel(context, { ...setup, settings: { ...settings, keepReasoning } });
	const body = await model.buildBatchBody(requestState, {
		instructions: readText(parameters.get('instructions', index)),
		toolset,
		toolChoice: toApiToolChoice(settings.toolChoice, toolset.api, true),
	});
	const unkept = settings.includeInput
		? "A batch's results cannot hold the input's fields. Match them to your items by 'Batch Key'."
		: [];
	const warnings = [
		read,
		requestState.warnings,
		toolset.warnings,
		settings.format?.schema.warning ?? [],
	];
	return { body, warnings: [...warnings, unkept].flat() };
}
