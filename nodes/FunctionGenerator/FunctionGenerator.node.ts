import { NodeConnectionTypes, type INodeType, type INodeTypeDescription } from 'n8n-workflow';

import { withErrorOutput } from '../../lib/n8n/errors';
import { lazyExecute } from '../../lib/n8n/lazyExecute';
import { builderHints } from '../../lib/n8n/parameters/builderHints';
import { properties, SOURCE_LABELS } from './properties';

// eslint-disable-next-line @n8n/community-nodes/node-usable-as-tool -- it defines an agent's tools, and is not one
export class FunctionGenerator implements INodeType {
	description: INodeTypeDescription = {
		displayName: 'Function Generator',
		name: 'functionGenerator',
		icon: {
			light: 'file:../../icons/functionGenerator.svg',
			dark: 'file:../../icons/functionGenerator.dark.svg',
		},
		group: ['transform'],
		version: 1,
		subtitle: `={{ (${JSON.stringify(SOURCE_LABELS)})[$parameter.source] }}`,
		description:
			"Define an OpenAI agent's tools from a form, JSON, an assistant or an OpenAPI document",
		defaults: { name: 'Function Generator' },
		builderHint: builderHints.functionGenerator,
		inputs: [NodeConnectionTypes.Main],
		outputs: [NodeConnectionTypes.Main],
		properties,
	};

	execute = withErrorOutput(lazyExecute(() => import('./execute')));
}
