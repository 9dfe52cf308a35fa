const MARKS = [
	['fffe0000', 'utf-32le'],
	['0000feff', 'utf-32be'],
	['fffe', 'utf-16le'],
	['feff', 'utf-16be'],
] as const;

/** UTF-16 without a byte-order mark shows itself by the zero byte in each Latin letter. */
function unicodeOf(bytes: Buffer): string | undefined {
	const head = bytes.subarray(0, 4096);
	const marked = MARKS.find(([mark]) => head.toString('hex', 0, 4).startsWith(mark));
	if (marked) return marked[1];
	const zeros = (parity: number) =>
		head.filter((byte, at) => byte === 0 && at % 2 === parity).length;
	if (zeros(1) > head.length / 8 && zeros(1) > 4 * zeros(0)) return 'utf-16le';
	return zeros(0) > head.length / 8 && zeros(0) > 4 * zeros(1) ? 'utf-16be' : undefined;
}

/** The usual encodings of other scripts, likeliest first, with the detector's names for each. */
const OTHER_SCRIPTS: Array<[encoding: string, names: RegExp, letters: RegExp]> = [
	['windows-1251', /1251/, /[А-яЁёІіЇїЄєҐґЎўЈјЉљЊњЋћЂђЏџ]/g],
	['shift_jis', /JIS/, /[\u3040-\u30FF\u4E00-\u9FFF]/g],
	['gb18030', /^GB/, /[\u4E00-\u9FFF]/g],
	['cp949', /KR/, /[\uAC00-\uD7A3]/g],
	['big5', /Big5/, /[\u4E00-\u9FFF]/g],
	['euc-jp', /EUC-JP/, /[\u3040-\u30FF\u4E00-\u9FFF]/g],
	['windows-1253', /1253|8859-7/, /\p{Script=Greek}/gu],
	['windows-1256', /1256/, /[\u0600-\u06FF]/g],
	['windows-1255', /1255|8859-8/, /\p{Script=Hebrew}/gu],
	['koi8-r', /KOI8/, /\p{Script=Cyrillic}/gu],
	['windows-874', /874/, /\p{Script=Thai}/gu],
];

/** The detector gives this much to any encoding in which the bytes are merely valid. */
const NO_EVIDENCE = 10;

type Confidence = (names: RegExp) => number;

/** Of the encodings that turn the bytes into words of their own script, the one that the detector likes best. */
async function guessScript(bytes: Buffer, confidence: Confidence): Promise<string | undefined> {
	const iconv = await import('iconv-lite');
	const fitting = OTHER_SCRIPTS.filter(([encoding, , letters]) => {
		const text = iconv.decode(bytes, encoding);
		const count = (pattern: RegExp) => text.match(pattern)?.length ?? 0;
		const odd = text.replace(letters, '').match(/[^\p{ASCII}\p{P}\p{Z}\p{Sc}№]/gu)?.length ?? 0;
		return odd + count(/(?!\p{ASCII})\p{Ll}\p{Lu}/gu) <= count(letters) / 12;
	});
	const score = ([, names]: (typeof fitting)[number]) => Math.max(confidence(names), NO_EVIDENCE);
	return fitting.toSorted((a, b) => score(b) - score(a))[0]?.[0];
}

async function guess(bytes: Buffer): Promise<string> {
	const sample = bytes.subarray(0, 256 * 1024);
	// UTF-8 with a stray byte: legacy text almost never forms valid sequences by chance.
	const count = (pattern: RegExp) => sample.toString().match(pattern)?.length ?? 0;
	if (count(/[^\p{ASCII}\uFFFD]/gu) > 2 * count(/\uFFFD/g)) return 'utf-8';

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
	const declared = charset && !/^utf-?8$/i.test(charset) && iconv.encodingExists(charset);
	const known = unicodeOf(bytes) ?? (isUtf8(bytes) ? 'utf-8' : declared ? charset : undefined);
	const wanted = known ?? (await guess(bytes));
	const encoding = iconv.encodingExists(wanted) ? wanted : 'windows-1252';
	const guessed = `The file '${fileName}' is not Unicode and was read as ${encoding}. If letters look wrong, save it as UTF-8.`;
	return { text: iconv.decode(bytes, encoding), warnings: known ? [] : [guessed] };
}
