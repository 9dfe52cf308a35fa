import { Problem } from '../../input/problem';
import { readText, recordOr, type JsonRecord } from '../../input/values';
import { resolveReference } from '../schema/walk';

const MAX_HOPS = 32;

/** Why one operation cannot become a function. The others still can. */
export class Unconvertible extends Problem {
	constructor(reason: string, fix = '') {
		super(reason, fix);
	}
}

export function targetOf(document: JsonRecord, reference: string): JsonRecord {
	const target = resolveReference(document, reference);
	if (target) return target;
	if (reference.startsWith('#'))
		throw new Unconvertible(`Its reference '${reference}' points at nothing in the document`);
	throw new Unconvertible(
		`Its reference '${reference}' points outside the document, and nothing is fetched`,
		'Bundle the document into one file.',
	);
}

/** What a value stands for, with any fields that were written beside its `$ref`. */
export function follow(document: JsonRecord, value: unknown): JsonRecord {
	let current = recordOr(value);
	for (let hop = 0; typeof current.$ref === 'string'; hop++) {
		const { $ref, ...beside } = current;
		if (hop === MAX_HOPS)
			throw new Unconvertible(`Its reference '${readText($ref)}' leads only to more references`);
		current = { ...targetOf(document, readText($ref)), ...beside };
	}
	return current;
}
