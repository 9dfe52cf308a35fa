export interface Decoded {
	text: string;
	encoding: string;
	/** Nothing in the file says which encoding it has. */
	guessed: boolean;
}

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

const LATIN = /^(ISO-8859-[129]|windows-125[0247]|ASCII|UTF.*|ISO-2022.*)$/;

/** Where two encodings write an alphabet alike, files use the one of Windows, which has more signs. */
const SUPERSETS: Record<string, string> = {
	'ISO-8859-7': 'windows-1253',
	'ISO-8859-8': 'windows-1255',
	'ISO-8859-9': 'windows-1254',
};

async function guess(bytes: Buffer): Promise<string> {
	const sample = bytes.subarray(0, 256 * 1024);
	// UTF-8 with a stray byte: legacy text almost never forms valid sequences by chance.
	const count = (pattern: RegExp) => sample.toString().match(pattern)?.length ?? 0;
	if (count(/[^\p{ASCII}\uFFFD]/gu) > 2 * count(/\uFFFD/g)) return 'utf-8';

	// The keys and punctuation of a file are English, so the detector gets only the phrases with accents.
	const phrases = sample.toString('latin1').split(/[\n\r\t",;]+/);
	const text = phrases.filter((phrase) => /[\x80-\xff]/.test(phrase)).join(' ');
	const lengthOf = (pattern: RegExp) => (text.match(pattern) ?? []).join('').length;
	const accents = lengthOf(/[\x80-\xff]+/g);
	const found = (await import('chardet')).analyse(Buffer.from(` ${text} `, 'latin1'));
	// Latin text has an accent here and there, and other scripts have whole words of such bytes.
	const isLatin = lengthOf(/[\x80-\xff]{3,}/g) <= accents / 2;
	const best = found.find(({ name }) => isLatin || !LATIN.test(name));
	if (!best || /^(ISO-8859-1|ASCII|UTF.*)$/.test(best.name)) return 'windows-1252';
	// With few accents to go on the detector mixes up the Latin encodings, of which this is the usual one.
	const western = found.find(({ name }) => /^(ISO-8859-1|windows-1252)$/.test(name));
	const isSure = isLatin
		? accents >= 8 && best.confidence >= 1.5 * Math.max(western?.confidence ?? 0, 15)
		: accents >= 4;
	return isSure ? (SUPERSETS[best.name] ?? best.name) : 'windows-1252';
}

/** The encoding that a MIME type declares. */
export const charsetOf = (mimeType = ''): string | undefined =>
	/charset="?([\w-]+)/i.exec(mimeType)?.[1];

/** A file's text, in whichever encoding it was saved. `charset` is what its sender declared. */
export async function decodeText(bytes: Buffer, charset?: string): Promise<Decoded> {
	const [iconv, { isUtf8 }] = await Promise.all([import('iconv-lite'), import('node:buffer')]);
	const declared = charset && !/^utf-?8$/i.test(charset) && iconv.encodingExists(charset);
	const known = unicodeOf(bytes) ?? (isUtf8(bytes) ? 'utf-8' : declared ? charset : undefined);
	const wanted = known ?? (await guess(bytes));
	const encoding = iconv.encodingExists(wanted) ? wanted : 'windows-1252';
	return { text: iconv.decode(bytes, encoding), encoding, guessed: known === undefined };
}

export const guessedEncoding = (fileName: string, encoding: string): string =>
	`The file '${fileName}' is not Unicode and was read as ${encoding}. If letters look wrong, save it as UTF-8.`;
