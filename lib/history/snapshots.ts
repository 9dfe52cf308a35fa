// Some servers send an answer as it grows, with each state as a message of its own.

/** What `later` adds to `earlier`, without the marks and spaces between them. */
const addedTo = (earlier: string, later: string) =>
	later
		.slice(earlier.length, 2 * earlier.length + 100)
		.replace(/^[\s\p{P}]+/u, '')
		.toLowerCase();

/** Whether `later` carries `earlier` on. Saying it again is not that, and nor is 'Step 10' after 'Step 1'. */
export function carriesOn(earlier: string, later: string): boolean {
	if (later.length <= earlier.length || !later.startsWith(earlier)) return false;
	const splitsNumber = /\d$/.test(earlier) && /^[.,]?\d/.test(later.slice(earlier.length));
	return !splitsNumber && !addedTo(earlier, later).startsWith(earlier.toLowerCase());
}

/** Whether more of `later` must be seen before `carriesOn` can tell. */
export const isTooSoon = (earlier: string, later: string): boolean =>
	later.startsWith(earlier) && earlier.toLowerCase().startsWith(addedTo(earlier, later));

/**
 * The places of the texts that are only earlier states of a later one. Two lines of a list may start
 * alike by chance, so a pair counts only if it is the whole answer, and grows by whole words.
 */
export function earlierStates(texts: readonly string[]): Set<number> {
	const runs: number[][] = [];
	for (const [at, text] of texts.entries()) {
		const before = texts[at - 1];
		if (before !== undefined && (before === text || carriesOn(before, text))) runs.at(-1)?.push(at);
		else runs.push([at]);
	}
	const isGrowth = (run: number[]) => {
		const [first = '', second = '', third] = new Set(run.map((at) => texts[at]));
		const splitsWord = /^[\p{sc=Latin}\p{sc=Cyrillic}]{2}/u.test(second.slice(first.length - 1));
		return third !== undefined || (second !== '' && runs.length === 1 && !splitsWord);
	};
	return new Set(runs.filter(isGrowth).flatMap((run) => run.slice(0, -1)));
}
