import { inMegabytes } from '../../input/limits';
import { Problem } from '../../input/problem';
import { howToNarrow, type OpenApiOperation } from './operations';

/** Far deeper than any real document, and far from overflowing the stack. */
const MAX_EXPANSION_DEPTH = 300;
/** What a value counts for beside its text, in characters. */
const VALUE_SIZE = 8;

/**
 * Gives a function that adds up the sizes of values, and throws once they pass `characters`. A shared
 * part counts each time, as it will when the value is saved, so the limit also bounds the walk itself.
 */
export function sizeBudget(characters: number, refusal: () => Problem): (value: unknown) => void {
	let left = characters;
	const spend = (value: unknown, depth: number): void => {
		left -= VALUE_SIZE + (typeof value === 'string' ? value.length : 0);
		if (left < 0 || depth > MAX_EXPANSION_DEPTH) throw refusal();
		if (typeof value !== 'object' || value === null) return;
		if (!Array.isArray(value)) for (const key of Object.keys(value)) left -= key.length;
		for (const inner of Object.values(value)) spend(inner, depth + 1);
	};
	return (value) => spend(value, 0);
}

/** What may be taken from one document. Each size is more than a model's context holds. */
const DOCUMENT_LIMITS = {
	operations: 2000,
	characters: 8 * 1024 * 1024,
	schemas: 50_000,
	seconds: 60,
};

export interface Budget {
	spend(value: unknown): void;
	countSchema(): void;
	/** The last resort, for schemas that are small as written and slow to compile. */
	checkTime(): void;
}

/** The limits on all the functions from one document together. */
export function budgetFor(chosen: OpenApiOperation[], label: string): Budget {
	const operations = chosen.length;
	const refusal = (excess: string) =>
		new Problem(`The functions from '${label}' would ${excess}`, howToNarrow(chosen));
	if (operations > DOCUMENT_LIMITS.operations)
		throw refusal(`be ${operations} operations, and the limit is ${DOCUMENT_LIMITS.operations}`);
	const deadline = performance.now() + DOCUMENT_LIMITS.seconds * 1000;
	let schemas = 0;
	return {
		spend: sizeBudget(DOCUMENT_LIMITS.characters, () =>
			refusal(`take more than ${inMegabytes(DOCUMENT_LIMITS.characters)}`),
		),
		countSchema() {
			if (++schemas > DOCUMENT_LIMITS.schemas)
				throw refusal(`take more than ${DOCUMENT_LIMITS.schemas} fields`);
		},
		checkTime() {
			if (performance.now() > deadline)
				throw refusal(`take more than ${DOCUMENT_LIMITS.seconds} seconds to check`);
		},
	};
}
