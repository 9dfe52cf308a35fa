import { Problem } from './problem';

export interface LoadedFile {
	bytes: Buffer;
	fileName: string;
	mimeType: string;
}

export const emptyFile = (fileName: string): Problem =>
	new Problem(`The file '${fileName}' is empty`, 'Check the node that made it.');

const GENERIC =
	/^(|(application|binary)\/(octet-stream|unknown|x-download|force-download|binary))$/;
const CERTAIN = /^(image\/(png|jpeg|gif|webp)|application\/pdf)$/;

function looksLikeText(bytes: Buffer): boolean {
	const head = bytes.subarray(0, 4096);
	const isControl = (byte: number) => byte > 0 && byte < 32 && ![9, 10, 12, 13, 27].includes(byte);
	if (/^(fffe|feff)/.test(head.toString('hex', 0, 2))) return true;
	// UTF-16 has a zero in every other byte, but two in a row only in binary data.
	return !head.some(isControl) && !head.includes(Buffer.from([0, 0, 0]));
}

/** A file's MIME type and name, mended from its content where they are missing, generic or wrong. */
export async function identifyFile(
	bytes: Buffer,
	declared: { mimeType?: string; fileName?: string },
): Promise<{ mimeType: string; fileName: string }> {
	const [{ filetypemime }, types] = await Promise.all([
		import('magic-bytes.js'),
		import('mime-types'),
	]);
	const stated = (declared.mimeType ?? '').replace(/;.*/, '').trim().toLowerCase();
	const name = declared.fileName?.trim() || 'file';
	const named = (name.includes('.') && types.lookup(name)) || undefined;
	const [sniffed] = filetypemime(bytes.subarray(0, 4096));

	const choose = () => {
		if (sniffed && CERTAIN.test(sniffed)) return sniffed;
		// Windows declares CSV files as Excel, and n8n declares what it cannot place as plain text.
		if (named === 'text/csv') return named;
		const isText = looksLikeText(bytes);
		if (!GENERIC.test(stated) && (isText || stated !== 'text/plain')) return stated;
		if (named && !GENERIC.test(named)) return named;
		return isText ? 'text/plain' : (sniffed ?? 'application/octet-stream');
	};
	const mimeType = choose();
	const extension = types.extension(mimeType);
	return { mimeType, fileName: /\.\w+$/.test(name) || !extension ? name : `${name}.${extension}` };
}
