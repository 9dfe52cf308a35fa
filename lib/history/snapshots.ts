// Some servers send an answer as it grows, with each state as a message of its own.

const wordsOf = (text: string): string[] => text.toLowerCase().match(/[\p{L}\p{N}]+/gu) ?? [];

/** Whether `later` carries `earlier` on. Saying it again is not that. */
function carriesOn(earlier: string, later: string): boolean {
	if (!later.startsWith(earlier)) return false;
	const [before, added] = [wordsOf(earlier), wordsOf(later.slice(earlier.length))];
	return before.length === 0 || before.some((word, at) => word !== added[at]);
}

const FINISHED = /[\p{STerm}}\]]["'”’)*`\s]*$/u;
const INSIDE_WORD = /^[\p{sc=Latin}\p{sc=Cyrillic}\d]{2}/u;

/**
 * The places of the texts that are only earlier states of a later one. Lines of a list may start alike
 * by chance. So a pair must be the whole answer and end as one, and more must end so or gain words.
 */
export function earlierStates(texts: readonly string[]): Set<number> {
	const runs: number[][] = [];
	for (const [at, text] of texts.entries()) {
		const before = texts[at - 1];
		if (before !== undefined && carriesOn(before, text)) runs.at(-1)?.push(at);
		else runs.push([at]);
	}
	const isGrowth = (run: number[]) => {
		const states = [...new Set(run.map((at) => texts[at] ?? ''))];
		const [first = '', last = ''] = [states[0], states.at(-1)];
		const isFinished = FINISHED.test(last.slice(-10));
		if (states.length > 2) return isFinished || /\s/.test(last.slice(first.length));
		const splitsWord = INSIDE_WORD.test(last.slice(first.length - 1));
		return states.length === 2 && runs.length === 1 && isFinished && !splitsWord;
	};
	return new Set(runs.filter(isGrowth).flatMap((run) => run.slice(0, -1)));
}
