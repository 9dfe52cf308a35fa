import type { INodeProperties } from 'n8n-workflow';

import { authenticationProperty, modelProperty } from './connection';
import { textField } from './fields';
import { hiddenInToolVariant, onlyWithCredential } from './visibility';

/** The top of a model node: which model to ask, and what. */
export const promptProperties: INodeProperties[] = [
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
	textField(
		'Message',
		'message',
		"What to ask. For a Message Builder's list, add the option 'Message Is a List of Messages'.",
		{
			default: '={{ $json.chatInput }}',
			typeOptions: { rows: 2 },
		},
	),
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
