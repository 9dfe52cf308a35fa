import { NodeConnectionTypes, type INodeType, type INodeTypeDescription } from 'n8n-workflow';

import { withErrorOutput } from '../../lib/n8n/errors';
import { lazyExecute } from '../../lib/n8n/lazyExecute';
import { builderHints } from '../../lib/n8n/parameters/builderHints';

/** Version 1 has these. Either wire may go to either. */
const TWO_INPUTS = [
	{ type: NodeConnectionTypes.Main, displayName: 'Waiting' },
	{ type: NodeConnectionTypes.Main, displayName: 'Results' },
];

// eslint-disable-next-line @n8n/community-nodes/node-usable-as-tool -- it works only as part of a wired loop
export class MessageAppender implements INodeType {
	description: INodeTypeDescription = {
		displayName: 'Message Appender',
		name: 'messageAppender',
		icon: { light: 'file:../../icons/appender.svg', dark: 'file:../../icons/appender.dark.svg' },
		group: ['transform'],
		version: [1, 2],
		defaultVersion: 2,
		subtitle: 'next turn',
		description: "Close an OpenAI agent's turn with its tool results, and start the next",
		defaults: { name: 'Message Appender' },
		builderHint: builderHints.messageAppender,
		inputs: `={{ $nodeVersion < 2 ? ${JSON.stringify(TWO_INPUTS)} : ['main'] }}`,
		// A branch that returns no rows never reaches Results, and the turn must close all the same.
		requiredInputs: [0],
		outputs: [NodeConnectionTypes.Main],
		properties: [
			{
				displayName:
					'Connect the <b>Waiting</b> output of Tool Calling and the Function Result Generator to this node. Then connect this node <b>back to Tool Calling</b>: that wire is the loop.',
				name: 'wiringNotice',
				type: 'notice',
				default: '',
			},
		],
	};

	execute = withErrorOutput(lazyExecute(() => import('./execute')));
}
