import type { INodeType, INodeTypeDescription } from 'n8n-workflow';

import { withErrorOutput } from '../../lib/n8n/errors';
import { lazyExecute } from '../../lib/n8n/lazyExecute';
import { builderHints } from '../../lib/n8n/parameters/builderHints';
import { inputsExpression } from '../../lib/n8n/parameters/connectors';
import { modelCredentials, modelMethods, modelSubtitle } from '../../lib/n8n/parameters/modelNode';
import { outputsExpression } from './outputs';
import { properties } from './properties';

// eslint-disable-next-line @n8n/community-nodes/node-usable-as-tool -- it works only as part of a wired loop
export class ResponsesToolCalling implements INodeType {
	description: INodeTypeDescription = {
		displayName: 'Responses Tool Calling',
		name: 'responsesToolCalling',
		icon: {
			light: 'file:../../icons/toolCalling.svg',
			dark: 'file:../../icons/toolCalling.dark.svg',
		},
		group: ['transform'],
		version: [1, 2, 3],
		defaultVersion: 3,
		subtitle: modelSubtitle,
		description: 'One turn of an OpenAI agent, with any n8n nodes as its tools',
		defaults: { name: 'Tool Calling' },
		builderHint: builderHints.responsesToolCalling,
		inputs: inputsExpression(true),
		outputs: outputsExpression,
		credentials: modelCredentials,
		properties,
	};

	methods = modelMethods;

	execute = withErrorOutput(lazyExecute(() => import('./execute')));
}
