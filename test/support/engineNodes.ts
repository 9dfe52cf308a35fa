// Small nodes for the engine in process, where n8n's stock nodes are not installed. The end-to-end
// tests repeat the cases that depend on a stock node with the real one.
const behaviours = [];

const describeNode = (name, extra = {}) => ({
	displayName: name,
	name,
	group: ['transform'],
	version: 1,
	description: '',
	defaults: { name },
	inputs: ['main'],
	outputs: ['main'],
	properties: [
		{ displayName: 'Behaviour', name: 'behaviour', type: 'number', default: -1 },
		{ displayName: 'Value', name: 'value', type: 'string', default: '' },
	],
	...extra,
});

const scripted = (name, extra) => ({
	description: describeNode(name, extra),
	async execute() {
		return await behaviours[this.getNodeParameter('behaviour', 0)](this.getInputData(), this);
	},
});

const withBehaviour = (type, behaviour, extra = {}, parameters = {}) => [
	type,
	{ behaviour: behaviours.push(behaviour) - 1, ...parameters },
	extra,
];

/** A tool that replaces each item's JSON with `rowsFor(json)`: a row, a list of rows, or a throw. */
export const tool = (rowsFor, extra) =>
	withBehaviour(
		'test.tool',
		async (items, context) => {
			const rows = await Promise.all(
				items.map(async ({ json }, item) => {
					try {
						return [await rowsFor(json, context)].flat().map(({ binary, ...row }) => ({
							json: row,
							...(binary && { binary }),
							pairedItem: { item },
						}));
					} catch (error) {
						if (!context.continueOnFail()) throw error;
						return [{ json: { error: error.message }, pairedItem: { item } }];
					}
				}),
			);
			return [rows.flat()];
		},
		extra,
	);

/** Like a Code node that runs once for all items and pairs nothing. */
export const code = (rowsFor) =>
	withBehaviour('test.code', (items) => [
		rowsFor(items.map(({ json }) => json)).map((json) => ({ json })),
	]);

/** Like If: output 0 for true, output 1 for false. */
export const branch = (test) =>
	withBehaviour('test.if', (items) => [
		items.filter(({ json }) => test(json)),
		items.filter(({ json }) => !test(json)),
	]);

/** Gives `{ value }` for an expression. */
export const evaluate = (value) =>
	withBehaviour(
		'test.tool',
		(items, context) => [
			items.map((_item, item) => ({
				json: { value: context.getNodeParameter('value', item) },
				pairedItem: { item },
			})),
		],
		{},
		{ value },
	);

export const wait = () =>
	withBehaviour('test.tool', async (items, context) => {
		await context.putExecutionToWait(new Date('3000-01-01'));
		return [items];
	});

export const merge = () =>
	withBehaviour('test.merge', (items, context) => [[...items, ...context.getInputData(1)]]);

/** Like Loop Over Items with a batch size of 1: output 0 is done, output 1 is the loop. */
export const loopOverItems = () =>
	withBehaviour('test.splitInBatches', (items, context) => {
		const memory = context.getContext('node');
		if (memory.left) memory.done.push(...items);
		else Object.assign(memory, { left: [...items], done: [] });
		const next = memory.left.shift();
		return next ? [[], [{ json: next.json, pairedItem: { item: 0 } }]] : [memory.done, []];
	});

export const testNodes = {
	'n8n-nodes-base.manualTrigger': {
		description: describeNode('manualTrigger', { inputs: [] }),
		async execute() {
			return [this.getInputData()];
		},
	},
	'test.tool': scripted('tool'),
	'test.code': scripted('code'),
	'test.if': scripted('if', { outputs: ['main', 'main'] }),
	'test.merge': scripted('merge', { inputs: ['main', 'main'], requiredInputs: 1 }),
	'test.splitInBatches': scripted('splitInBatches', { outputs: ['main', 'main'] }),
};
