import { NodeConnectionTypes, type INodeType, type INodeTypeDescription } from 'n8n-workflow';

import { builderHints } from '../../lib/n8n/parameters/builderHints';
import { choiceField, jsonField } from '../../lib/n8n/parameters/fields';
import { execute } from './execute';

const STEP_LABELS = {
	plan: 'Plan the Reply',
	reply: 'Send the Reply',
	record: "Record the Model's Turn",
};

const mainOutputs = (...names: string[]) =>
	names.map((displayName) => ({ type: 'main', displayName }));

const OUTPUTS_BY_STEP = {
	plan: mainOutputs('New', 'Changed', 'Unchanged'),
	reply: mainOutputs('Model Turn', 'Try Again'),
	record: mainOutputs('Changed', 'Unchanged'),
};

// eslint-disable-next-line @n8n/community-nodes/node-usable-as-tool -- It answers a webhook, which no agent can do.
export class AssistantsEndpoint implements INodeType {
	description: INodeTypeDescription = {
		displayName: 'Assistants Endpoint',
		name: 'assistantsEndpoint',
		icon: {
			light: 'file:../../icons/assistants.svg',
			dark: 'file:../../icons/assistants.dark.svg',
		},
		group: ['transform'],
		version: [1, 2],
		// It is of use only as its template wires it.
		hidden: true,
		subtitle: `={{ (${JSON.stringify(STEP_LABELS)})[$parameter.step] }}`,
		description: 'Answers the requests of an Assistants Endpoint Trigger',
		defaults: { name: 'Assistants Endpoint' },
		builderHint: builderHints.assistantsEndpoint,
		inputs: [NodeConnectionTypes.Main],
		outputs: `={{ $nodeVersion === 1 && $parameter.step === 'record' ? ['main'] : (${JSON.stringify(OUTPUTS_BY_STEP)})[$parameter.step] }}`,
		properties: [
			choiceField('Step', 'step', 'plan', STEP_LABELS, 'The part of the work that this node does', {
				noDataExpression: true,
			}),
			jsonField('Request', 'request', "The trigger's item. The input is the rows that it names.", {
				required: true,
				displayOptions: { show: { step: ['plan'] } },
			}),
			jsonField('Plan', 'plan', 'The item of the step that planned the reply or the turn', {
				required: true,
				displayOptions: { show: { step: ['reply', 'record'] } },
			}),
			jsonField('Result', 'result', "The model node's item. The input is the thread's row.", {
				required: true,
				displayOptions: { show: { step: ['record'], '@version': [2] } },
			}),
		],
	};

	execute = execute;
}
