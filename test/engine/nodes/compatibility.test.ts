// test/fixtures/v1 is what users may have saved. Lines may be added to it, and never changed.
import { readFileSync } from 'node:fs';

import { ResponsesApi } from '../../../credentials/ResponsesApi.credentials';
import { ResponsesMcpApi } from '../../../credentials/ResponsesMcpApi.credentials';
import { ResponsesTracingApi } from '../../../credentials/ResponsesTracingApi.credentials';
import { outputNames } from '../../../nodes/ResponsesToolCalling/outputs';
import { credentialContract, nodeContract } from '../../support/contract';
import { ourNodes } from '../../support/engine';

const descriptions = Object.values(ourNodes).map(({ description }) => description);
const released = readFileSync(require.resolve('../../fixtures/v1/parameters.txt'), 'utf8')
	.trim()
	.split('\n');
const current = [
	...descriptions.flatMap(nodeContract),
	...[new ResponsesApi(), new ResponsesMcpApi(), new ResponsesTracingApi()].flatMap(
		credentialContract,
	),
];

test('version 1 keeps every parameter, type, default and choice', () => {
	expect(descriptions.filter(({ version }) => ![version].flat().includes(1))).toEqual([]);
	expect(released.filter((line) => !current.includes(line))).toEqual([]);
});

test('a new parameter or choice is added to the fixture, so that it is kept too', () => {
	expect(current.filter((line) => !released.includes(line))).toEqual([]);
});

test('outputs keep their order', () => {
	const functions = {
		values: [{ name: 'a' }, { name: 'end', options: { endsLoop: true } }, { name: 'b' }],
	};
	expect(outputNames({ functions, options: { toolsFromInput: true } })).toEqual([
		'Done',
		'Waiting',
		'a',
		'b',
		'Other Calls',
	]);
	expect(outputNames({ functions, routing: 'single' })).toEqual(['Response', 'Tool Calls']);
});
