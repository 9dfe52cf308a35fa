import { NodeConnectionTypes, type INodeType, type INodeTypeDescription } from 'n8n-workflow';

import { withErrorOutput } from '../../lib/n8n/errors';
import { lazyExecute } from '../../lib/n8n/lazyExecute';
import { batchOptions } from '../../lib/n8n/parameters/batch';
import { builderHints } from '../../lib/n8n/parameters/builderHints';
import { builtInToolsProperties } from '../../lib/n8n/parameters/builtInTools';
import { inputsExpression } from '../../lib/n8n/parameters/connectors';
import { optionsField } from '../../lib/n8n/parameters/fields';
import { memoryProperties } from '../../lib/n8n/parameters/memory';
import { modelCredentials, modelMethods, modelSubtitle } from '../../lib/n8n/parameters/modelNode';
import { FIRST_OPTIONS, modelOptions } from '../../lib/n8n/parameters/modelOptions';
import { promptProperties } from '../../lib/n8n/parameters/prompt';

export class ResponsesGeneration implements INodeType {
	description: INodeTypeDescription = {
		displayName: 'Responses Generation',
		name: 'responsesGeneration',
		icon: {
			light: 'file:../../icons/generation.svg',
			dark: 'file:../../icons/generation.dark.svg',
		},
		group: ['transform'],
		version: [1, 2, 3],
		defaultVersion: 3,
		subtitle: modelSubtitle,
		description: 'Ask an OpenAI model once, with web search, file search or other built-in tools',
		defaults: { name: 'Generation' },
		builderHint: builderHints.responsesGeneration,
		usableAsTool: true,
		inputs: inputsExpression(false),
		outputs: [NodeConnectionTypes.Main],
		credentials: modelCredentials,
		properties: [
			...promptProperties(true),
			...memoryProperties,
			...builtInToolsProperties,
			optionsField([...modelOptions(true), ...batchOptions], {
				...FIRST_OPTIONS,
				attachFiles: 'PDFs and More',
			}),
		],
	};

	methods = modelMethods;

	execute = withErrorOutput(lazyExecute(() => import('./execute')));
}
