import omit from 'lodash/omit';

import { Problem } from '../../input/problem';
import { isBlank, recordOr, type JsonRecord } from '../../input/values';
import { ChatModel } from '../../providers/langchain/ChatModel';
import type { SuppliedModel } from '../../providers/langchain/dialect';
import type { Model } from '../../providers/model';
import { ALL_TOOLS_SENT } from '../../providers/responses/onDemand';
import { readRetryOptions } from '../connect';
import { encodeFiles } from '../encodeFiles';
import type { NodeParameters } from '../NodeParameters';
import { responsesOptions } from '../parameters/requestOptions';
import type { NodeRun } from '../host/NodeRun';
import { FallbackModel } from '../../providers/FallbackModel';
import { ResponsesModel, type ResponsesSetup } from './ResponsesModel';
import type { RawOptions } from '../config/options';
import { readModel, readToolsOnDemand, type Settings } from '../config/readSettings';
import { subNodeNames, supplySubNodes } from '../host/subNodes';

export const usesModelNode = (parameters: NodeParameters): boolean =>
	parameters.raw('authentication') === 'modelNode';

/** Leaving one of these out would change what the node does, so they are refused. */
const REFUSED_OPTIONS = ['background', 'compactThreshold', 'extraBody'];

/** By the price library's names. It has no 'lemonade', which serves local models. */
const PROVIDERS: Record<string, string | undefined> = {
	lmChatDeepSeek: 'deepseek',
	lmChatLemonade: 'lemonade',
	lmChatOpenRouter: 'openrouter',
	lmChatXAiGrok: 'x-ai',
};

const isSet = (value: unknown): boolean =>
	typeof value === 'object' && value !== null
		? Object.keys(value).length > 0
		: !isBlank(value) && value !== 'off' && value !== '{}';

function refuse(what: string, fix: string): never {
	throw new Problem(
		`${what} cannot be used with a chat model sub-node`,
		`${fix}, or set 'Authentication' to 'Responses API'.`,
	);
}

/** Refuses what only the Responses API has. Gives warnings for options that the sub-node has its own of. */
export function checkForModelNode(parameters: NodeParameters, options: RawOptions): string[] {
	if (Object.values(recordOr(parameters.raw('builtInTools'))).some(isSet))
		refuse("'Built-In Tools'", 'Remove them');
	const state = parameters.raw('state');
	if (state === 'conversation' || state === 'previousResponse') {
		const name = state === 'conversation' ? 'Conversation' : 'Previous Response';
		refuse(`The 'Memory' choice '${name}'`, "Choose 'Memory Sub-Node' or 'In the Workflow'");
	}
	const byName: JsonRecord = options;
	const set = responsesOptions(true).filter(({ name }) => isSet(byName[name]));
	const refused = set.find(({ name }) => REFUSED_OPTIONS.includes(name));
	if (refused) refuse(`The option '${refused.displayName}'`, 'Remove it');
	const warnings = set.map(
		({ displayName }) =>
			`The option '${displayName}' has no effect on a chat model sub-node. Set it in the sub-node, if that has it.`,
	);
	return readToolsOnDemand(options) ? [...warnings, ALL_TOOLS_SENT] : warnings;
}

/** The model on the 'Model' connector, and the one on 'Fallback Model' behind it. */
async function subNodeModel(
	nodeRun: NodeRun,
	itemIndex: number,
	settings: Settings,
): Promise<Model> {
	const { context, defaults } = nodeRun;
	const options = nodeRun.options(itemIndex);
	const names = subNodeNames(context, 'ai_languageModel');
	if (names.length > 1 && (options.fallbackModel ?? false) === false) {
		throw new Problem(
			`Two chat models are connected: '${names.join("' and '")}'`,
			"Add the option 'Fallback Model' and connect the second one there, or remove it.",
		);
	}
	const [first, second] = await supplySubNodes(context, 'ai_languageModel', itemIndex);
	const attached = context.getParentNodes(context.getNode().name, {
		connectionType: 'ai_languageModel',
		depth: 1,
	});
	const wrap = (supplied: unknown, node: string) => {
		const model = supplied as SuppliedModel;
		if (!String(model.lc_namespace).includes('chat_models') && !model.bindTools)
			throw new Problem(`'${node}' is not a chat model`, "Connect a node named '… Chat Model'.");
		const type = attached.find(({ name }) => name === node)?.type ?? '';
		return new ChatModel(model, {
			...readRetryOptions(options),
			node,
			provider: PROVIDERS[type.slice(type.lastIndexOf('.') + 1)],
			stop: context.getExecutionCancelSignal(),
			answerSchema: settings.format?.written,
			encode: (items, warn) => encodeFiles(context, items, warn),
		});
	};
	const model = wrap(first, names[0]);
	return names[1]
		? new FallbackModel(model, wrap(second, names[1]), { ...defaults, sharesAccount: false })
		: model;
}

/** The node's 'Model', without a fallback. */
export async function responsesSetup(nodeRun: NodeRun, itemIndex: number): Promise<ResponsesSetup> {
	return {
		settings: await nodeRun.settings(itemIndex),
		hosted: await nodeRun.hostedTools(itemIndex),
		connection: await nodeRun.connection(itemIndex),
		item: nodeRun.item(itemIndex),
		name: readModel(nodeRun.parameters, itemIndex),
	};
}

/** An item's model, with its fallback behind it. */
export async function modelFor(nodeRun: NodeRun, itemIndex: number): Promise<Model> {
	const { context, defaults } = nodeRun;
	if (usesModelNode(nodeRun.parameters))
		return await subNodeModel(nodeRun, itemIndex, await nodeRun.settings(itemIndex));
	const setup = await responsesSetup(nodeRun, itemIndex);
	const first = new ResponsesModel(context, setup);
	const name = setup.settings.fallbackModel;
	if (!name) return first;
	const settings = { ...setup.settings, fields: omit(setup.settings.fields, 'model') };
	return new FallbackModel(first, new ResponsesModel(context, { ...setup, settings, name }), {
		...defaults,
		sharesAccount: true,
	});
}
