import type { INodeProperties } from 'n8n-workflow';

import { authenticationProperty, modelProperty } from './connection';
import { textField } from './fields';
import {
	beforeVersion3,
	fromVersion3,
	hiddenInToolVariant,
	onlyWithCredential,
} from './visibility';

const messageProperty = textField(
	'Message',
	'message',
	"What to ask. For a Message Builder's list, add the option 'Message Is a List of Messages'.",
	{ default: '={{ $json.chatInput }}', typeOptions: { rows: 2 } },
);

/** As an agent's tool, the node is asked what that agent writes. */
const FROM_AGENT =
	"={{ $fromAI('question', 'What to ask, with all that is needed to answer it', 'string') }}";

const messageVariants: INodeProperties[] = [
	{ ...messageProperty, ...beforeVersion3 },
	{
		...messageProperty,
		displayOptions: { hide: { ...fromVersion3.displayOptions.hide, '@tool': [true] } },
	},
	{
		...messageProperty,
		default: FROM_AGENT,
		displayOptions: { show: { '@tool': [true] }, ...fromVersion3.displayOptions },
	},
];

/** The top of a model node: which model to ask, and what. */
export const promptProperties = (canBeTool: boolean): INodeProperties[] => [
	{
		...authenticationProperty,
		options: [
			...(authenticationProperty.options ?? []),
			{
				name: 'Chat Model Sub-Node',
				value: 'modelNode',
				description: "Anthropic, Gemini, Ollama or any other of n8n's chat models",
				...hiddenInToolVariant,
			},
		],
	},
	{ ...modelProperty, ...onlyWithCredential },
	...(canBeTool ? messageVariants : [messageProperty]),
	textField(
		'Instructions',
		'instructions',
		'How the model should behave. They are sent with every request.',
		{
			placeholder: 'e.g. You are a friendly support agent. Keep your answers short.',
			typeOptions: { rows: 3 },
		},
	),
];
