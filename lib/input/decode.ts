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

/** With few accents to go on the detector mixes up the Latin encodings, of which this is the usual one. */
async function guess(bytes: Buffer): Promise<string> {
	const sample = bytes.subarray(0, 256 * 1024);
	// UTF-8 with a stray byte: legacy text almost never forms valid sequences by chance.
	const count = (pattern: RegExp) => sample.toString().match(pattern)?.length ?? 0;
	if (count(/[^\p{ASCII}\uFFFD]/gu) > 2 * count(/\uFFFD/g)) return 'utf-8';
	const accents = sample.filter((byte) => byte > 127).length;
	const [best] = (await import('chardet')).analyse(sample);
	const isSure = best && accents >= 16 && (best.confidence >= 60 || accents > sample.length / 5);
	return isSure && !/^(ISO-8859-1|ASCII|UTF.*)$/.test(best.name) ? best.name : 'windows-1252';
}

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
