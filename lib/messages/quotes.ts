/** So many words in a row are no coincidence. */
const RUN = 4;
/** A server's own words are in this much of its message. The rest is never looked at, nor kept. */
const MAX_CHECKED = 2000;

const WORD = /[\p{L}\p{N}_]+/gu;
/** Quoting adds layers of escapes, which are no words. */
const unescaped = (text: string) =>
	text.replace(/\\+(u[\da-f]{4}|[nrt])/gi, (escape) => ' '.repeat(escape.length));

/**
 * Gives a function that cuts a server's message where it starts to quote what it was sent. Some servers
 * repeat the whole request in an error.
 */
export function quoteCutter(sent: unknown): (message: string) => string {
	const words = unescaped(JSON.stringify(sent)).match(WORD) ?? [];
	const source = ` ${words.join(' ')} `;
	return (message) => {
		const found = [...unescaped(message.slice(0, MAX_CHECKED)).matchAll(WORD)];
		const quote = found.find((_word, at) => {
			const run = found.slice(at, at + RUN);
			return run.length === RUN && source.includes(` ${run.map(([word]) => word).join(' ')} `);
		});
		if (!quote && message.length <= MAX_CHECKED) return message;
		const kept = message.slice(0, quote?.index ?? MAX_CHECKED);
		return `${kept}… (The rest is left out, as it quotes the request. The option 'Include Messages' shows it.)`;
	};
}
