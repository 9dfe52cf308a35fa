/** What a token counts for. A word takes about two Han characters, or three of kana or Thai. */
const WORD_WEIGHT = 6;
const HAN_WEIGHT = 3;
const SYLLABLE_WEIGHT = 2;

/** Four words in a row are no coincidence. */
const QUOTE_WORDS = 4;
const QUOTE_WEIGHT = QUOTE_WORDS * WORD_WEIGHT;
/** A whole tool output counts as a quote even with fewer words, if it is at least this long. */
const MIN_OUTPUT_LENGTH = 6;
/** A server's own words are in this much of its message. The rest is neither checked nor kept. */
const MAX_CHECKED = 2000;

const UNSPACED_SCRIPTS = ['Han', 'Hiragana', 'Katakana', 'Thai', 'Lao', 'Khmer', 'Myanmar', 'Yi'];
const IN_UNSPACED_SCRIPT = UNSPACED_SCRIPTS.map((script) => `\\p{scx=${script}}`).join('');
const UNSPACED_LETTER = `[\\p{L}&&[${IN_UNSPACED_SCRIPT}]]`;
const WORD_CHARACTER = `[[\\p{L}\\p{M}\\p{N}_]--${UNSPACED_LETTER}]`;

/** A word, or one character of a script that puts no spaces between words. */
const WORD_OR_CHARACTER = new RegExp(`${UNSPACED_LETTER}\\p{M}*|${WORD_CHARACTER}+`, 'gv');
const STARTS_UNSPACED = new RegExp(`^${UNSPACED_LETTER}`, 'v');

/** Each layer of JSON around a text adds backslashes. */
const ESCAPE = /\\+(?:u([\da-f]{4})|[nrt])/gi;

interface Token {
	text: string;
	weight: number;
	/** Where it starts and ends in the decoded message. */
	index: number;
	end: number;
}

/** Each escape becomes one UTF-16 unit. */
const decodeEscapes = (text: string) =>
	text.replace(ESCAPE, (_escape, hex?: string) =>
		hex ? String.fromCharCode(parseInt(hex, 16)) : ' ',
	);

/** Turns an index in the result of `decodeEscapes(message)` into one in `message`. */
function indexBeforeDecoding(message: string, decodedIndex: number): number {
	let index = decodedIndex;
	for (const escape of message.matchAll(ESCAPE)) {
		if (escape.index >= index) break;
		index += escape[0].length - 1;
	}
	return index;
}

function weightOf(token: string): number {
	if (!STARTS_UNSPACED.test(token)) return WORD_WEIGHT;
	return /^\p{sc=Han}/u.test(token) ? HAN_WEIGHT : SYLLABLE_WEIGHT;
}

const tokenize = (message: string): Token[] =>
	[...decodeEscapes(message).matchAll(WORD_OR_CHARACTER)].map((match) => ({
		text: match[0].normalize(),
		weight: weightOf(match[0]),
		index: match.index,
		end: match.index + match[0].length,
	}));

/** A text's tokens, with one space between them and nothing else. */
const joinTokens = (text: string) =>
	(decodeEscapes(text).match(WORD_OR_CHARACTER) ?? []).join(' ').normalize();

/**
 * Gives a function that cuts a server's message where it starts to quote what it was sent. Some servers
 * repeat the whole request in an error.
 */
export function createQuoteCutter(
	sent: unknown,
	advice = " The option 'Include Messages' shows it.",
): (message: string) => string {
	const toolOutputs = new Set<string>();
	const json = JSON.stringify(sent, (key, value: unknown) => {
		if (key === 'output' && typeof value === 'string') toolOutputs.add(joinTokens(value));
		return value;
	});
	const source = ` ${joinTokens(json)} `;

	function startsWithQuote(tokens: Token[]): boolean {
		const texts: string[] = [];
		let weight = 0;
		// Where spaces or punctuation set words apart, each counts, however short it is.
		let words = 0;
		let previousEnd = -1;
		for (const token of tokens) {
			texts.push(token.text);
			weight += token.weight;
			if (token.index > previousEnd) words += 1;
			previousEnd = token.end;
			const run = texts.join(' ');
			if (weight >= QUOTE_WEIGHT || words >= QUOTE_WORDS) return source.includes(` ${run} `);
			if (run.length >= MIN_OUTPUT_LENGTH && toolOutputs.has(run)) return true;
		}
		return false;
	}

	return (message) => {
		const checked = message.slice(0, MAX_CHECKED);
		const tokens = tokenize(checked);
		const quote = tokens.find((_token, at) => startsWithQuote(tokens.slice(at)));
		if (!quote && checked === message) return message;
		const kept = quote ? checked.slice(0, indexBeforeDecoding(checked, quote.index)) : checked;
		return `${kept}… (The rest is left out, as it quotes the request.${advice})`;
	};
}
