import deburr from 'lodash/deburr';

const MAX_FUNCTION_NAME_LENGTH = 64;

/** The text in the letters that a function's name may have. */
export const toName = (text: string): string =>
	deburr(text)
		.split(/[^\w-]+/)
		.filter(Boolean)
		.join('_');

/** Gives a function that hands out each name once, cut to length and numbered where it is taken. */
export function createUniqueNamer(reserved: Iterable<string> = []): (wanted: string) => string {
	const taken = new Set(reserved);
	const counts = new Map<string, number>();
	return (wanted) => {
		const stem = wanted.slice(0, MAX_FUNCTION_NAME_LENGTH);
		let name = stem;
		let count = counts.get(stem) ?? 1;
		while (taken.has(name)) {
			count++;
			const suffix = `_${count}`;
			name = stem.slice(0, MAX_FUNCTION_NAME_LENGTH - suffix.length) + suffix;
		}
		counts.set(stem, count);
		taken.add(name);
		return name;
	};
}
