/** A stretch of a model's text that is no part of its answer, and what stands in its place. */
export interface Cut {
	start: number;
	end: number;
	insert: string;
}

/** How models open the thinking that a server failed to take out, and how they close it. */
const THINKING_TAGS: Array<{ open: string; close: string }> = [
	...['think', 'thinking', 'thought', 'mm:think', 'seed:think'].map((tag) => ({
		open: `<${tag}>`,
		close: `</${tag}>`,
	})),
	{ open: '[THINK]', close: '[/THINK]' },
	{ open: '◁think▷', close: '◁/think▷' },
	{ open: '<|channel>', close: '<channel|>' },
	{ open: '<|channel|>', close: 'final<|message|>' },
	{ open: '<|start|>assistant<|channel|>', close: 'final<|message|>' },
];

/** As in "<think> and </think> enclose…", which speaks of the tags. */
const JOINS_TAGS = /^( (and|or|&|to) |,? ?(\.\.\.|…|\/) ?|, )$/;

const spacesAt = (text: string, at: number) => /^\s*/.exec(text.slice(at))?.[0].length ?? 0;

/** Where the answer starts behind any thinking. `isOpen` says that more text could move that place. */
export function findAnswerStart(text: string): {
	start: number;
	isOpen: boolean;
	inThought: boolean;
} {
	for (let start = 0; ;) {
		const at = start + spacesAt(text, start);
		const tags = THINKING_TAGS.find(({ open }) => text.startsWith(open, at));
		if (!tags) {
			const rest = text.slice(at, at + 40);
			const isOpen = THINKING_TAGS.some(({ open }) => open.startsWith(rest));
			return { start, isOpen, inThought: false };
		}
		const { open, close } = tags;
		const end = text.indexOf(close, at + open.length);
		if (end === -1) return { start, isOpen: true, inThought: true };
		if (JOINS_TAGS.test(text.slice(at + open.length, end)))
			return { start, isOpen: false, inThought: false };
		start = end + close.length + spacesAt(text, end + close.length);
	}
}

/** Some chat templates write the opening tag themselves, so that only the closing one comes back. */
function afterLoneClose(text: string): number {
	const close = /\n<\/think>\n\s*(?=\S)/.exec(text);
	if (!close || /<think>|```|~~~/.test(text.slice(0, close.index))) return 0;
	return close.index + close[0].length;
}

const MARK =
	/\uE200[a-z_]+\uE202[^\uE200\uE201\n]*(?:\uE201|$)|(?<!`)【\d+(?::\d+)?†[^】\n]{0,200}】|(?<!`)<grok:render [^]{0,400}?<\/grok:render>|(?<=[^\s`'"])<\|(?:return|im_end|eot_id|endoftext|end)\|>$/g;

/** An entity's mark holds a name that belongs to the sentence. */
const nameIn = (mark: string) => /^\uE200entity\uE202\["[^"]*", ?"([^"]*)"/.exec(mark)?.[1] ?? '';

/** The marks that a server should have turned into citations, and a stop token that it left. */
export const findMarks = (text: string, from = 0): Cut[] =>
	[...text.matchAll(MARK)]
		.filter(({ index }) => index >= from)
		.map(({ 0: mark, index }) => ({
			start: index,
			end: index + mark.length,
			insert: nameIn(mark),
		}));

export function applyCuts(text: string, cuts: Cut[], from = 0): string {
	const pieces = cuts.map(
		(cut, index) => text.slice(cuts[index - 1]?.end ?? from, cut.start) + cut.insert,
	);
	return pieces.join('') + text.slice(cuts.at(-1)?.end ?? from);
}

/** A message's text as a person should read it. Only in a cut-off one is an unclosed tag thinking. */
export function cleanText(raw: string, isCutOff = false): { text: string; cuts: Cut[] } {
	const { start, inThought } = findAnswerStart(raw);
	const from = inThought && isCutOff ? raw.length : start || afterLoneClose(raw);
	const cuts = [
		...(from > 0 ? [{ start: 0, end: from, insert: '' }] : []),
		...findMarks(raw, from),
	];
	return { text: applyCuts(raw, cuts), cuts };
}
