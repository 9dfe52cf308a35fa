// n8n's own nodes, as `[type, parameters, settings]` for a `Flow`.
export const base = (type, typeVersion, parameters, settings = {}) => [
	`n8n-nodes-base.${type}`,
	parameters,
	{ typeVersion, ...settings },
];

export const langchain = (type, typeVersion, parameters = {}, settings = {}) => [
	`@n8n/n8n-nodes-langchain.${type}`,
	parameters,
	{ typeVersion, ...settings },
];

export const http = (url, parameters = {}, settings = {}) =>
	base('httpRequest', 4.2, { url, options: {}, ...parameters }, settings);

export const jsCode = (code) => base('code', 2, { jsCode: code });

/** Edit Fields, giving the object that an expression makes. */
export const set = (expression) =>
	base('set', 3.4, { mode: 'raw', jsonOutput: `={{ ${expression} }}`, options: {} });

export const condition = (expression) => ({
	options: { caseSensitive: true, typeValidation: 'strict', version: 2 },
	combinator: 'and',
	conditions: [
		{
			leftValue: `={{ ${expression} }}`,
			operator: { type: 'boolean', operation: 'true', singleValue: true },
		},
	],
});

export const ifTrue = (expression) =>
	base('if', 2.2, { conditions: condition(expression), options: {} });

export const waitForWebhook = () =>
	base('wait', 1.1, { resume: 'webhook', httpMethod: 'POST', options: {} });

export const loopOverItems = () => base('splitInBatches', 3, { batchSize: 1, options: {} });

export const merge = (parameters = {}) => base('merge', 3.2, parameters);

export const webhook = (path, responseMode) =>
	base('webhook', 2.1, { httpMethod: 'POST', path, responseMode, options: {} });

export const dataTable = (parameters, settings = {}) =>
	base('dataTable', 1.1, parameters, settings);
