import type { Problem } from '../../input/problem';

/** Far deeper than any real document, and far from overflowing the stack. */
const MAX_DEPTH = 300;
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
		if (left < 0 || depth > MAX_DEPTH) throw refusal();
		if (typeof value !== 'object' || value === null) return;
		if (!Array.isArray(value)) for (const key of Object.keys(value)) left -= key.length;
		for (const inner of Object.values(value)) spend(inner, depth + 1);
	};
	return (value) => spend(value, 0);
}
