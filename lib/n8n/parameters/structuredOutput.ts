import type { INodeProperties } from 'n8n-workflow';

import { textField } from './fields';
import { shapeProperties, strictSwitch } from './shape';

export const structuredOutputProperty: INodeProperties = {
	displayName: 'Structured Output',
	name: 'structuredOutput',
	type: 'fixedCollection',
	placeholder: 'Define Output',
	default: { values: { define: 'fields' } },
	description: "Makes the answer data of this shape, which comes out as 'json_output'",
	options: [
		{
			displayName: 'Shape',
			name: 'values',
			values: [
				...shapeProperties,
				textField('Name', 'name', 'What the model knows this shape as', { default: 'output' }),
				strictSwitch,
			],
		},
	],
};
