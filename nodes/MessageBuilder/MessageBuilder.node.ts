import { NodeConnectionTypes, type INodeType, type INodeTypeDescription } from 'n8n-workflow';

import { withErrorOutput } from '../../lib/n8n/errors';
import { lazyExecute } from '../../lib/n8n/lazyExecute';
import { builderHints } from '../../lib/n8n/parameters/builderHints';
import { properties } from './properties';

// eslint-disable-next-line @n8n/community-nodes/node-usable-as-tool -- it prepares a request, which an agent has no use for
export class MessageBuilder implements INodeType {
	description: INodeTypeDescription = {
		displayName: 'Message Builder',
		name: 'messageBuilder',
		icon: {
			light: 'file:../../icons/messageBuilder.svg',
			dark: 'file:../../icons/messageBuilder.dark.svg',
		},
		group: ['transform'],
		version: 1,
		subtitle:
			'={{ $parameter.options?.keepTurns || $parameter.options?.maxCharacters ? "Trim history" : $parameter.messages?.values?.length ? "Build messages" : "Convert history" }}',
		description: 'Build, convert and trim a list of messages for an OpenAI model',
		defaults: { name: 'Message Builder' },
		builderHint: builderHints.messageBuilder,
		inputs: [NodeConnectionTypes.Main],
		outputs: [NodeConnectionTypes.Main],
		properties,
	};

	execute = withErrorOutput(lazyExecute(() => import('./execute')));
}
