import { stripFenceAndComments, readJson, stripCodeFence, tryParseJson } from '../../input/json';
import { LIMITS } from '../../input/limits';
import { messageOf, Problem } from '../../input/problem';
import { isRecord, readId, recordOr, type JsonRecord } from '../../input/values';
import { sizeBudget } from './budget';

const expansionBudget = (label: string) =>
	sizeBudget(
		2 * LIMITS.documentBytes,
		() =>
			new Problem(
				`'${label}' is too large or too deeply nested once it is written out in full`,
				'Look for YAML aliases (*name) that repeat or contain one another, and use $ref in their place.',
			),
	);

async function parseYaml(text: string, label: string): Promise<unknown> {
	const yaml = await import('js-yaml');
	const { merge } = recordOr(recordOr(yaml).types);
	const spend = expansionBudget(label);
	try {
		return yaml.load(text, {
			// The core schema leaves dates as the text that they are in JSON.
			schema: yaml.CORE_SCHEMA.extend({ implicit: merge instanceof yaml.Type ? [merge] : [] }),
			// Only an alias has a result and no kind. As a key it is written out during parsing.
			listener: (event, { kind, result }) => event === 'close' && !kind && spend(result),
		});
	} catch (error) {
		if (error instanceof Problem) throw error;
		// The lines after the first quote the document.
		const [reason] = messageOf(error).split('\n');
		throw new Problem(
			`'${label}' is not valid YAML or JSON: ${reason}`,
			'Correct it at that line and column. In YAML, indent with spaces and keep the line breaks.',
		);
	}
}

async function parse(given: string, label: string): Promise<unknown> {
	const marked = given.replace(/^\uFEFF+/, '');
	const trimmed = stripCodeFence(marked);
	if (/^(<|https?:\/\/\S+$)/.test(trimmed)) {
		throw new Problem(
			`'${label}' holds ${trimmed.startsWith('<') ? 'a web page' : 'an address'}, not an OpenAPI document`,
			"Fetch the API's openapi.json or openapi.yaml with an HTTP Request node, and pass its output to this one.",
		);
	}
	if (/^[{[]/.test(stripFenceAndComments(trimmed))) return readJson(trimmed, label);
	// Trimming would shift the first line of YAML that is indented as a whole.
	const text = marked.trim() === trimmed ? marked : trimmed;
	const quoted = tryParseJson(trimmed);
	// A web page indents with no-break spaces, which YAML takes for letters.
	const spaced = (typeof quoted === 'string' ? quoted : text).replace(
		/^[ \u00A0]*(?:-[ \u00A0]+)?(?:[^\s:]{1,200}:\u00A0)?/gm,
		(start) => start.replaceAll('\u00A0', ' '),
	);
	return await parseYaml(spaced, label);
}

/** An OpenAPI 3 or Swagger 2 document, from an object or from JSON or YAML text. */
export async function readDocument(value: unknown, label: string): Promise<JsonRecord> {
	const document = typeof value === 'string' ? await parse(value, label) : value;
	const version = readId(recordOr(document).openapi ?? recordOr(document).swagger);
	if (!isRecord(document) || !/^[23](\.|$)/.test(version)) {
		throw new Problem(
			`'${label}' is not an OpenAPI 3 or Swagger 2 document`,
			"It must have a field such as 'openapi: 3.1.0' or 'swagger: 2.0'. Convert a Postman collection or an older Swagger file first.",
		);
	}
	expansionBudget(label)(document);
	return document;
}
