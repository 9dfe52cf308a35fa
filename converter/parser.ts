// An agent's output parser, as the option 'Structured Output'.
import { tryParseJson } from '../lib/input/json';
import { readText, recordOr, type JsonRecord } from '../lib/input/values';
import {
	isLangChain,
	UnconvertibleError,
	parametersOf,
	versionOf,
	type Canvas,
	type CanvasNode,
} from './Canvas';
import { asEnforced, schemaForExample, acceptsAnything } from './parserSchema';

export interface OutputParser {
	/** The parser, after the auto-fixing one that it hangs under. */
	nodes: CanvasNode[];
	shape: JsonRecord;
	autoFixes: boolean;
	/** Version 1 of the parser gives its fields without `output` around them. */
	omitsOutputField: boolean;
	notes: string[];
}

/** n8n saves no parameter that is at its default. */
const DEFAULT_EXAMPLE = { state: 'California', cities: ['Los Angeles'] };
const DEFAULT_SCHEMA = schemaForExample(DEFAULT_EXAMPLE, 1);

const ANY_OBJECT = { type: 'object', additionalProperties: true };
const ANYTHING = {
	anyOf: [
		ANY_OBJECT,
		{ type: 'array', items: {} },
		...['string', 'number', 'boolean'].map((type) => ({ type })),
	],
};

function convertSchema(node: CanvasNode, notes: string[]): JsonRecord {
	const parameters = parametersOf(node);
	const version = versionOf(node);
	const isExample = version >= 1.2 && (parameters.schemaType ?? 'fromJson') === 'fromJson';
	const schemaField = version < 1.2 ? 'jsonSchema' : 'inputSchema';
	const field = isExample ? 'jsonSchemaExample' : schemaField;
	const source = readText(parameters[field] ?? (isExample ? DEFAULT_EXAMPLE : DEFAULT_SCHEMA));
	// n8n evaluates no expression in the example.
	const isComputed = !isExample && /^=[^]*\{\{/.test(source);
	const isSample =
		isComputed && /^=\s*(\[|\{\s*")/.test(source) && !/"(type|anyOf|oneOf|allOf)"/.test(source);
	if (isComputed && !isSample) {
		notes.push(`The schema in '${node.name}' is an expression, so it was copied as it is.`);
		return { define: 'schema', schema: source };
	}
	const json = isSample ? {} : tryParseJson(source.replace(/^=/, ''));
	if (json === undefined)
		throw new UnconvertibleError(
			`the JSON in '${node.name}' is not valid, so the agent fails as it is. Correct that first`,
		);

	let schema = asEnforced(isExample ? schemaForExample(json, version) : json);
	if (acceptsAnything(schema)) {
		// Our node puts a choice of shapes under a field `value`, which must not be mistaken for the answer's own.
		schema = Object.keys(recordOr(json)).join() === 'value' ? ANY_OBJECT : ANYTHING;
		notes.push(
			`What '${node.name}' had as its schema is no JSON Schema, so it took any answer, and so does the new node. If it is an example, paste it into the option 'Structured Output' under 'JSON Example'.`,
		);
	} else if (!isExample && source.includes('"$ref"'))
		notes.push(
			`'${node.name}' ignored each $ref in its schema, so those fields still take anything.`,
		);
	return { define: 'schema', schema: JSON.stringify(schema, null, 2) };
}

const findParserSubNode = (canvas: Canvas, { name }: CanvasNode) =>
	canvas.subNodesOf(name, 'ai_outputParser').find(({ disabled }) => !disabled);

export function readOutputParser(canvas: Canvas, agent: CanvasNode): OutputParser | undefined {
	const isOn = versionOf(agent) < 1.3 || parametersOf(agent).hasOutputParser === true;
	const outer = isOn ? findParserSubNode(canvas, agent) : undefined;
	if (!outer) return undefined;
	const inner = isLangChain(outer, 'outputParserAutofixing')
		? findParserSubNode(canvas, outer)
		: outer;
	if (!inner) throw new UnconvertibleError(`no parser is connected to '${outer.name}'`);
	if (!isLangChain(inner, 'outputParserStructured'))
		throw new UnconvertibleError(
			`only a Structured Output Parser can be converted, and '${inner.name}' is none`,
		);

	const notes: string[] = [];
	const shape = convertSchema(inner, notes);
	const autoFixes = inner !== outer || parametersOf(inner).autoFix === true;
	if (autoFixes)
		notes.push(
			"An answer that misses the shape is now corrected by the agent's own model, with a prompt of ours.",
		);
	return {
		nodes: [...new Set([outer, inner])],
		shape,
		autoFixes,
		omitsOutputField: versionOf(inner) === 1,
		notes,
	};
}
