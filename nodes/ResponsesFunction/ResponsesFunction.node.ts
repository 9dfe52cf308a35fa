import { NodeConnectionTypes, type INodeType, type INodeTypeDescription } from 'n8n-workflow';

import { lazyExecute } from '../../lib/n8n/lazyExecute';
import { builderHints } from '../../lib/n8n/parameters/builderHints';
import { properties } from './properties';

// eslint-disable-next-line @n8n/community-nodes/node-usable-as-tool -- it works only as part of a wired loop
export class ResponsesFunction implements INodeType {
	description: INodeTypeDescription = {
		displayName: 'Function',
		name: 'responsesFunction',
		icon: { light: 'file:../../icons/function.svg', dark: 'file:../../icons/function.dark.svg' },
		group: ['transform'],
		version: 1,
		subtitle:
			'={{ $parameter.define === "other" ? "other calls" : ($parameter.name || "no name yet") + ($parameter.options?.endsLoop ? ", ends the loop" : "") }}',
		description: "Offer an OpenAI agent one tool, and start the branch that does that tool's work",
		defaults: { name: 'Function' },
		builderHint: builderHints.responsesFunction,
		inputs: [NodeConnectionTypes.Main],
		outputs: [NodeConnectionTypes.Main],
		properties,
	};

	execute = lazyExecute(() => import('./execute'));
}
