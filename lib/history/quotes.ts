/** So many words in a row are no coincidence. */
const RUN = 4;
/** Nor is a whole result with fewer words, unless it has fewer characters than this. */
const SHORTEST = 6;
/** A server's own words are in this much of its message. The rest is never looked at, nor kept. */
const MAX_CHECKED = 2000;

const WORD = /[\p{L}\p{N}_]+/gu;
/** Quoting adds layers of escapes, which are no words. */
const unescaped = (text: string) =>
	text.replace(/\\+(u[\da-f]{4}|[nrt])/gi, (escape) => ' '.repeat(escape.length));
const wordsIn = (text: string) => (unescaped(text).match(WORD) ?? []).join(' ');

/**
 * Gives a function that cuts a server's message where it starts to quote what it was sent. Some servers
 * repeat the whole request in an error.
 */
export function quoteCutter(
	sent: unknown,
	advice = " The option 'Include Messages' shows it.",
): (message: string) => string {
	const results = new Set<string>();
	const json = JSON.stringify(sent, (key, value: unknown) => {
		if (key === 'output' && typeof value === 'string') results.add(wordsIn(value));
		return value;
	});
	const source = ` ${wordsIn(json)} `;
	const isQuote = (run: string, length: number) =>
		length === RUN ? source.includes(` ${run} `) : run.length >= SHORTEST && results.has(run);
	return (message) => {
		const found = [...unescaped(message.slice(0, MAX_CHECKED)).matchAll(WORD)];
		const quote = found.find((_word, at) => {
			const run = found.slice(at, at + RUN).map(([word]) => word);
			return run.some((_last, end) => isQuote(run.slice(0, end + 1).join(' '), end + 1));
		});
		if (!quote && message.length <= MAX_CHECKED) return message;
		const kept = message.slice(0, quote?.index ?? MAX_CHECKED);
		return `${kept}… (The rest is left out, as it quotes the request.${advice})`;
	};
}
