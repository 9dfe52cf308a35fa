import { LAZY_OPTION_NAMES, OPTION_NAMES } from '../../../lib/n8n/config/options';
import { ResponsesGeneration } from '../../../nodes/ResponsesGeneration/ResponsesGeneration.node';
import { ResponsesToolCalling } from '../../../nodes/ResponsesToolCalling/ResponsesToolCalling.node';

test('the type of the options has just those that the model nodes offer', () => {
	const offered = [new ResponsesGeneration(), new ResponsesToolCalling()]
		.flatMap(({ description }) => description.properties)
		.filter(({ name }) => name === 'options')
		.flatMap(({ options }) => options.map(({ name }) => name));
	expect([...OPTION_NAMES, ...LAZY_OPTION_NAMES].sort()).toEqual([...new Set(offered)].sort());
});
