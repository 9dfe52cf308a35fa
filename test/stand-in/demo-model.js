// The model of `npm start` without a key. It understands nothing: it calls every function that it
// is offered, with arguments picked from the question, and then reads the results out.
const { call, say } = require('./steps');

const MAX_DEPTH = 6;
const FORMATS = {
	date: '2026-01-15',
	'date-time': '2026-01-15T09:00:00Z',
	time: '09:00:00Z',
	email: 'someone@example.com',
	uri: 'https://example.com/',
	uuid: '00000000-0000-4000-8000-000000000000',
};

function sampleText(schema, name, question) {
	if (FORMATS[schema.format]) return FORMATS[schema.format];
	const example = schema.description?.match(
		/(?:e\.g\.|such as|for example),?\s+["']?([^"',;)]+?)["']?(?:[,;)]|\.?$)/i,
	)?.[1];
	if (/city|location|place|destination/i.test(name)) {
		return (
			question.match(/\b(?:in|for|at|to) (\p{Lu}\p{L}+(?: \p{Lu}\p{L}+)*)/u)?.[1] ??
			example ??
			'Oslo'
		);
	}
	if (/(^|_)(id|number|code)$|Id$/.test(name))
		return question.match(/\b(?:[A-Za-z]+-?)?\d+\b/)?.[0] ?? example ?? '1';
	if (/e?mail/i.test(name)) return question.match(/[\w.+-]+@[\w-]+(\.\w+)+/)?.[0] ?? FORMATS.email;
	return example ?? (question.slice(0, schema.maxLength ?? 200) || name);
}

/** A plausible value for a JSON Schema. */
function sample(schema, name, context, depth = 0) {
	const inner = (child, key = name) => sample(child, key, context, depth + 1);
	if (typeof schema !== 'object' || schema === null || depth > 3 * MAX_DEPTH) return null;
	if (schema.$ref)
		return inner(
			schema.$ref
				.split('/')
				.slice(1)
				.reduce((node, key) => node?.[key], context.root),
		);
	if ('const' in schema) return schema.const;
	if (schema.enum) {
		const isMentioned = (value) =>
			context.question.toLowerCase().includes(String(value).toLowerCase());
		return schema.enum.find(isMentioned) ?? schema.enum[0];
	}
	const types = [schema.type].flat();
	const choices = schema.anyOf ?? schema.oneOf;
	if (depth > MAX_DEPTH && (types.includes('null') || choices?.some(({ type }) => type === 'null')))
		return null;
	if (choices) return inner(choices.find(({ type }) => type !== 'null') ?? choices[0]);
	switch (
		types.find((type) => type !== 'null') ??
		schema.type ??
		(schema.properties ? 'object' : 'string')
	) {
		case 'object':
			return Object.fromEntries(
				Object.entries(schema.properties ?? {}).map(([key, child]) => [key, inner(child, key)]),
			);
		case 'array':
			return Array.from({ length: schema.minItems || (depth > MAX_DEPTH ? 0 : 1) }, () =>
				inner(schema.items),
			);
		case 'integer':
		case 'number': {
			const wanted = Number(context.question.match(/\d+/)?.[0] ?? 1);
			return Math.min(Math.max(wanted, schema.minimum ?? -Infinity), schema.maximum ?? Infinity);
		}
		case 'boolean':
			return true;
		case 'null':
			return null;
		default:
			return sampleText(schema, name, context.question);
	}
}

function inWords(value) {
	if (Array.isArray(value)) return value.map(inWords).join('; ');
	if (typeof value !== 'object' || value === null) return String(value).slice(0, 300);
	return Object.entries(value)
		.map(([key, inner]) => `${key.replaceAll('_', ' ')} ${inWords(inner)}`)
		.join(', ');
}

function demoModel({ body, turn, userText: question, results }) {
	const fill = (root) => sample(root, '', { root, question });
	const forced = body.tool_choice?.name;
	const functions = (body.tools ?? []).filter(
		({ type, name }) => type === 'function' && (!forced || name === forced),
	);
	if (turn === 1 && functions.length > 0 && body.tool_choice !== 'none') {
		const chosen = body.parallel_tool_calls === false ? functions.slice(0, 1) : functions;
		// A function that takes an ID is called once for each ID in the question.
		const ids = question.match(/\b[A-Z]+-\d+\b/g) ?? [];
		const others = ids.slice(1).map((id) => question.replace(ids[0], id));
		const questions = body.parallel_tool_calls === false ? [question] : [question, ...others];
		return chosen.flatMap(({ name, parameters }) => {
			const root = { type: 'object', ...parameters };
			const args = questions.map((each) =>
				JSON.stringify(sample(root, '', { root, question: each })),
			);
			return [...new Set(args)].map((text) => call(name, text));
		});
	}
	const text =
		results.length > 0
			? [
					'Here is what I found.',
					...results.map(({ name, value }) => `- ${name}: ${inWords(value)}`),
				].join('\n')
			: `I am a stand-in, not a language model. You said: ${question}`;
	const format = body.text?.format;
	if (format?.type === 'json_schema') return say(JSON.stringify(fill(format.schema)));
	return say(format?.type === 'json_object' ? JSON.stringify({ answer: text }) : text);
}

module.exports = { demoModel };
