const BYTE_ORDER_MARKS = [
	{ hex: 'fffe0000', encoding: 'utf-32le' },
	{ hex: '0000feff', encoding: 'utf-32be' },
	{ hex: 'fffe', encoding: 'utf-16le' },
	{ hex: 'feff', encoding: 'utf-16be' },
];

/** UTF-16 without a byte-order mark shows itself by the zero byte in each Latin letter. */
function detectWideUnicode(bytes: Buffer): string | undefined {
	const head = bytes.subarray(0, 4096);
	const mark = BYTE_ORDER_MARKS.find(({ hex }) => head.toString('hex', 0, 4).startsWith(hex));
	if (mark) return mark.encoding;
	const evenZeros = head.filter((byte, index) => byte === 0 && index % 2 === 0).length;
	const oddZeros = head.filter((byte, index) => byte === 0 && index % 2 === 1).length;
	if (oddZeros > head.length / 8 && oddZeros > 4 * evenZeros) return 'utf-16le';
	if (evenZeros > head.length / 8 && evenZeros > 4 * oddZeros) return 'utf-16be';
	return undefined;
}

interface ScriptEncoding {
	encoding: string;
	/** Matches the names that the detector, chardet, has for it. */
	names: RegExp;
	letters: RegExp;
}

/** The usual encodings of scripts other than Latin, likeliest first. */
const NON_LATIN_ENCODINGS: ScriptEncoding[] = [
	{ encoding: 'windows-1251', names: /1251/, letters: /[А-яЁёІіЇїЄєҐґЎўЈјЉљЊњЋћЂђЏџ]/g },
	{ encoding: 'shift_jis', names: /JIS/, letters: /[\u3040-\u30FF\u4E00-\u9FFF]/g },
	{ encoding: 'gb18030', names: /^GB/, letters: /[\u4E00-\u9FFF]/g },
	{ encoding: 'cp949', names: /KR/, letters: /[\uAC00-\uD7A3]/g },
	{ encoding: 'big5', names: /Big5/, letters: /[\u4E00-\u9FFF]/g },
	{ encoding: 'euc-jp', names: /EUC-JP/, letters: /[\u3040-\u30FF\u4E00-\u9FFF]/g },
	{ encoding: 'windows-1253', names: /1253|8859-7/, letters: /\p{Script=Greek}/gu },
	{ encoding: 'windows-1256', names: /1256/, letters: /[\u0600-\u06FF]/g },
	{ encoding: 'windows-1255', names: /1255|8859-8/, letters: /\p{Script=Hebrew}/gu },
	{ encoding: 'koi8-r', names: /KOI8/, letters: /\p{Script=Cyrillic}/gu },
	{ encoding: 'windows-874', names: /874/, letters: /\p{Script=Thai}/gu },
];

/** The detector gives this much to any encoding in which the bytes are merely valid. */
const NO_EVIDENCE = 10;

type Confidence = (names: RegExp) => number;

const countMatches = (text: string, pattern: RegExp) => text.match(pattern)?.length ?? 0;

/** Of the encodings that turn the bytes into words of their own script, the one that the detector likes best. */
async function guessScript(bytes: Buffer, confidence: Confidence): Promise<string | undefined> {
	const iconv = await import('iconv-lite');
	const fitting = NON_LATIN_ENCODINGS.filter(({ encoding, letters }) => {
		const text = iconv.decode(bytes, encoding);
		// The wrong encoding gives stray symbols, and capitals in the middle of words.
		const straySymbols = countMatches(text.replace(letters, ''), /[^\p{ASCII}\p{P}\p{Z}\p{Sc}№]/gu);
		const innerCapitals = countMatches(text, /(?!\p{ASCII})\p{Ll}\p{Lu}/gu);
		return straySymbols + innerCapitals <= countMatches(text, letters) / 12;
	});
	const score = ({ names }: ScriptEncoding) => Math.max(confidence(names), NO_EVIDENCE);
	return fitting.toSorted((a, b) => score(b) - score(a))[0]?.encoding;
}

async function guessEncoding(bytes: Buffer): Promise<string> {
	const sample = bytes.subarray(0, 256 * 1024);
	// UTF-8 with a stray byte: legacy text almost never forms valid sequences by chance.
	const asUtf8 = sample.toString();
	const validSequences = countMatches(asUtf8, /[^\p{ASCII}\uFFFD]/gu);
	if (validSequences > 2 * countMatches(asUtf8, /\uFFFD/g)) return 'utf-8';

	// The keys and punctuation of a file are English, so the detector gets only the phrases with accents.
	const phrases = sample.toString('latin1').split(/[\n\r\t",;]+/);
	const text = phrases.filter((phrase) => /[\x80-\xff]/.test(phrase)).join(' ');
	const accented = Buffer.from(` ${text} `, 'latin1');
	const found = (await import('chardet')).analyse(accented);
	const confidence: Confidence = (names) =>
		found.find(({ name }) => names.test(name))?.confidence ?? 0;

	// Latin text has an accent here and there. Other scripts have whole words of such bytes, or kana.
	const lengthOf = (pattern: RegExp) => (text.match(pattern) ?? []).join('').length;
	const accents = lengthOf(/[\x80-\xff]+/g);
	const isLatin = lengthOf(/(?:[\x81-\x83].|[\x80-\xff]){3,}/g) <= accents / 2;
	if (!isLatin) return (await guessScript(accented, confidence)) ?? 'windows-1252';
	// With few accents to go on the detector mixes up the Latin encodings, of which 1252 is the usual one.
	const needed = 1.5 * Math.max(confidence(/8859-1$|1252/), 15);
	const best = found.find(({ name }) => !/^(ISO-8859-1|ASCII|UTF.*)$/.test(name));
	return best && accents >= 8 && best.confidence >= needed ? best.name : 'windows-1252';
}

/** The encoding that a MIME type declares. */
export const charsetOf = (mimeType = ''): string | undefined =>
	/charset="?([\w-]+)/i.exec(mimeType)?.[1];

/** A file's text, in whichever encoding it was saved. `charset` is what its sender declared. */
export async function decodeText(bytes: Buffer, fileName: string, charset?: string) {
	const [iconv, { isUtf8 }] = await Promise.all([import('iconv-lite'), import('node:buffer')]);
	const isDeclared = charset && !/^utf-?8$/i.test(charset) && iconv.encodingExists(charset);
	let known = detectWideUnicode(bytes);
	if (!known && isUtf8(bytes)) known = 'utf-8';
	if (!known && isDeclared) known = charset;
	const wanted = known ?? (await guessEncoding(bytes));
	const encoding = iconv.encodingExists(wanted) ? wanted : 'windows-1252';
	const warning = `The file '${fileName}' is not Unicode and was read as ${encoding}. If letters look wrong, save it as UTF-8.`;
	return { text: iconv.decode(bytes, encoding), warnings: known ? [] : [warning] };
}
