// What version 3 does with no setting, and what its form lists.
import { randomUUID } from 'node:crypto';

import { NodeHelpers } from 'n8n-workflow';

import { say } from '../../stand-in';
import { ourNodes } from '../../support/engine';
import { useEngineWithStockNodes } from '../../support/installedNodes';
import { recall } from '../../support/script';
import { langchain } from '../../support/stockNodes';
import { generation, PACKAGE } from '../../support/workflow';

const engine = useEngineWithStockNodes();

describe('an attached memory', () => {
	function chat(parameters, memorySettings = {}) {
		const flow = generation(engine.server.model(recall), parameters, { typeVersion: 3 })
			.add('Memory', ...langchain('memoryBufferWindow', 1.3, {}, memorySettings))
			.wire('Memory', 'Generation', 'ai_memory');
		const sessionId = randomUUID();
		return engine.run(
			flow,
			['one', 'two'].map((text) => ({ json: { text, sessionId } })),
		);
	}
	const texts = (run) => run.json('Generation').map(({ text }) => text);

	test('is used with no setting', async () => {
		expect(texts(await chat({}))).toEqual(['one', 'one+two']);
	});

	test('is left out while it is deactivated', async () => {
		expect(texts(await chat({}, { disabled: true }))).toEqual(['one', 'two']);
	});

	test.each([
		[{ state: 'conversation' }],
		[{ state: 'previousResponse' }],
		[{ options: { batch: true } }],
	])('is never ignored under %j', async (parameters) => {
		expect((await chat(parameters)).error.message).toMatch(/memory 'Memory'/);
	});
});

test('a chat under Previous Response with no ID gets a hint', async () => {
	const flow = generation(engine.server.model([say('Hi')]), { state: 'previousResponse' });
	flow.add('Chat', ...langchain('chatTrigger', 1.3)).wire('Chat', 'Generation');
	expect((await engine.run(flow)).hints('Generation').join()).toContain('forgets each message');
});

describe('the form', () => {
	const descriptionOf = (name) => ourNodes[`${PACKAGE}.${name}`].description;
	function fill(description, typeVersion, given) {
		const { properties } = description;
		return NodeHelpers.getNodeParameters(
			properties,
			given,
			true,
			false,
			{ typeVersion },
			description,
		);
	}
	function listed(typeVersion, options) {
		const description = descriptionOf('responsesToolCalling');
		const values = fill(description, typeVersion, { options });
		return description.properties
			.find(({ name }) => name === 'options')
			.options.filter((option) =>
				NodeHelpers.displayParameter(values.options, option, { typeVersion }, description, values),
			)
			.map(({ name }) => name);
	}
	const RARE = [
		'addOutput',
		'instructionsEachTurn',
		'storeBackground',
		'backgroundDeadline',
		'shapeRetries',
		'toolName',
	];

	test('lists no option that has nothing to act on, and none twice', () => {
		const names = listed(3, {});
		expect(names.filter((name) => RARE.includes(name))).toEqual([]);
		expect(names).toEqual([...new Set(names)]);
	});

	test('lists an option beside the one that it belongs to', () => {
		expect(listed(3, { background: 'wait' })).toContain('backgroundDeadline');
		expect(listed(1, {})).toContain('addOutput');
	});

	test('keeps such an option where it is set, and shows it once', () => {
		const options = { addOutput: false, toolName: 'a', toolChoice: 'named' };
		expect(fill(descriptionOf('responsesToolCalling'), 3, { options }).options).toEqual(options);
		expect(
			listed(3, options)
				.filter((name) => RARE.includes(name))
				.sort(),
		).toEqual(['addOutput', 'toolName']);
	});

	test.each([
		['responsesGeneration', 3, '$json.chatInput'],
		['responsesGenerationTool', 2, '$json.chatInput'],
		['responsesGenerationTool', 3, '$fromAI'],
	])('the Message of a new %s %i reads %s', (name, typeVersion, source) => {
		const description = { ...descriptionOf('responsesGeneration'), name };
		expect(fill(description, typeVersion, {}).message).toContain(source);
	});
});
