import { NodeConnectionTypes, type INodeType, type INodeTypeDescription } from 'n8n-workflow';

import { LIMITS } from '../../lib/input/limits';
import { DEFAULT_MAX_CHARACTERS } from '../../lib/tools/calls/toolOutputs';
import { withErrorOutput } from '../../lib/n8n/errors';
import { lazyExecute } from '../../lib/n8n/lazyExecute';
import { builderHints } from '../../lib/n8n/parameters/builderHints';
import { numberField, optionsField, switchField, textField } from '../../lib/n8n/parameters/fields';

// eslint-disable-next-line @n8n/community-nodes/node-usable-as-tool -- it works only as part of a wired loop
export class FunctionResultGenerator implements INodeType {
	description: INodeTypeDescription = {
		displayName: 'Function Result Generator',
		name: 'functionResultGenerator',
		icon: {
			light: 'file:../../icons/resultGenerator.svg',
			dark: 'file:../../icons/resultGenerator.dark.svg',
		},
		group: ['transform'],
		version: 1,
		subtitle: 'rows to results',
		description: "Turn what a tool branch produced into results for an OpenAI agent's calls",
		defaults: { name: 'Function Result Generator' },
		builderHint: builderHints.functionResultGenerator,
		inputs: [NodeConnectionTypes.Main],
		outputs: [NodeConnectionTypes.Main],
		properties: [
			{
				displayName:
					'Connect the end of each tool branch to this node, and this node to a Message Appender. There is nothing to set.',
				name: 'wiringNotice',
				type: 'notice',
				default: '',
			},
			optionsField([
				textField('Result', 'result', 'What the model gets in place of the whole row', {
					placeholder: 'e.g. {{ $json.summary }}',
				}),
				textField(
					'Call ID',
					'callId',
					'The call that this row answers. Only needed where a branch loses item linking.',
				),
				switchField(
					'Include Files',
					'includeFiles',
					true,
					"Whether the model also gets the row's images and files",
				),
				numberField(
					'Max Characters',
					'maxCharacters',
					DEFAULT_MAX_CHARACTERS,
					'A longer result is cut, and the model is told so',
					{ minValue: 100, maxValue: LIMITS.resultCharacters },
				),
			]),
		],
	};

	execute = withErrorOutput(lazyExecute(() => import('./execute')));
}
