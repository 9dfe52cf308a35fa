// Nodes that run a test's own function, for the quick tests, which have no n8n installed. A test that
// depends on how one of n8n's nodes behaves takes the real one, from installedNodes.ts.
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
	properties: [{ displayName: 'Behaviour', name: 'behaviour', type: 'number', default: -1 }],
	...extra,
});

const scripted = (name, extra) => ({
	description: describeNode(name, extra),
	async execute() {
		return await behaviours[this.getNodeParameter('behaviour', 0)](this.getInputData(), this);
	},
});

const withBehaviour = (type, behaviour, extra = {}) => [
	type,
	{ behaviour: behaviours.push(behaviour) - 1 },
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

export const wait = () =>
	withBehaviour('test.tool', async (items, context) => {
		await context.putExecutionToWait(new Date('3000-01-01'));
		return [items];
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
};
