// Some servers send an answer as it grows, with each state as a message of its own.

const wordsOf = (text: string): string[] => text.toLowerCase().match(/[\p{L}\p{N}]+/gu) ?? [];

/** Whether `later` continues `earlier`, and does not just repeat it. */
function isContinuation(earlier: string, later: string): boolean {
	if (!later.startsWith(earlier)) return false;
	const before = wordsOf(earlier);
	const added = wordsOf(later.slice(earlier.length));
	return before.length === 0 || before.some((word, at) => word !== added[at]);
}

const FINISHED = /[\p{STerm}}\]]["'”’)*`\s]*$/u;
const INSIDE_WORD = /^[\p{sc=Latin}\p{sc=Cyrillic}\d]{2}/u;

/**
 * The indexes of the texts that are only snapshots of a later one. Lines of a list may start alike by
 * chance, so two texts count only if they are the whole answer and the second ends a sentence. Three
 * or more count if the last ends a sentence or adds words.
 */
export function findSupersededSnapshots(texts: readonly string[]): Set<number> {
	const runs: number[][] = [];
	for (const [at, text] of texts.entries()) {
		const before = texts[at - 1];
		if (before !== undefined && isContinuation(before, text)) runs.at(-1)?.push(at);
		else runs.push([at]);
	}
	const isGrowth = (run: number[]) => {
		const states = [...new Set(run.map((at) => texts[at] ?? ''))];
		const first = states[0] ?? '';
		const last = states.at(-1) ?? '';
		const isFinished = FINISHED.test(last.slice(-10));
		if (states.length > 2) return isFinished || /\s/.test(last.slice(first.length));
		const splitsWord = INSIDE_WORD.test(last.slice(first.length - 1));
		return states.length === 2 && runs.length === 1 && isFinished && !splitsWord;
	};
	return new Set(runs.filter(isGrowth).flatMap((run) => run.slice(0, -1)));
}
