import type { INodeProperties } from 'n8n-workflow';

import { optionsField, switchField } from '../../lib/n8n/parameters/fields';
import {
	callsOption,
	endsLoopOption,
	nameAndDescription,
	progressOption,
} from '../../lib/n8n/parameters/functions';
import { defineProperty, definitionProperties, strictSwitch } from '../../lib/n8n/parameters/shape';

const unlessOtherCalls = (property: INodeProperties): INodeProperties => ({
	...property,
	displayOptions: { hide: { '/define': ['other'] } },
});

const otherCallsChoice = {
	name: 'All Other Calls',
	value: 'other',
	description: "Takes the calls that have no Function node, such as a Function Generator's",
};

const offeredOption = switchField(
	'Offered',
	'offered',
	true,
	"Whether the model gets this function. An expression here reads Tool Calling's input item.",
);

export const properties: INodeProperties[] = [
	...nameAndDescription.map(unlessOtherCalls),
	{ ...defineProperty, options: [...(defineProperty.options ?? []), otherCallsChoice] },
	...definitionProperties,
	optionsField([
		...[endsLoopOption, offeredOption, strictSwitch].map(unlessOtherCalls),
		callsOption("this function's calls"),
		progressOption('when this function starts', 'Looking up your order…'),
	]),
];
