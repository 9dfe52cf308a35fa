import { Problem } from './problem';

export interface LoadedFile {
	bytes: Buffer;
	fileName: string;
	mimeType: string;
}

export const emptyFile = (fileName: string): Problem =>
	new Problem(`The file '${fileName}' is empty`, 'Check the node that made it.');

const GENERIC_TYPES =
	/^(|(application|binary)\/(octet-stream|unknown|x-download|force-download|binary))$/;
const RELIABLY_SNIFFED_TYPES = /^(image\/(png|jpeg|gif|webp)|application\/pdf)$/;

function looksLikeText(bytes: Buffer): boolean {
	const head = bytes.subarray(0, 4096);
	const isControl = (byte: number) => byte > 0 && byte < 32 && ![9, 10, 12, 13, 27].includes(byte);
	if (/^(fffe|feff)/.test(head.toString('hex', 0, 2))) return true;
	// UTF-16 has a zero in every other byte, but two in a row only in binary data.
	return !head.some(isControl) && !head.includes(Buffer.from([0, 0, 0]));
}

/** A file's MIME type and name, corrected from its content where they are missing, generic or wrong. */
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
	const byExtension = (name.includes('.') && types.lookup(name)) || undefined;
	const [sniffed] = filetypemime(bytes.subarray(0, 4096));

	const chooseType = () => {
		if (sniffed && RELIABLY_SNIFFED_TYPES.test(sniffed)) return sniffed;
		// Windows declares CSV files as Excel, and n8n declares what it cannot place as plain text.
		if (byExtension === 'text/csv') return byExtension;
		const isText = looksLikeText(bytes);
		if (!GENERIC_TYPES.test(stated) && (isText || stated !== 'text/plain')) return stated;
		if (byExtension && !GENERIC_TYPES.test(byExtension)) return byExtension;
		return isText ? 'text/plain' : (sniffed ?? 'application/octet-stream');
	};
	const mimeType = chooseType();
	const extension = types.extension(mimeType);
	const needsExtension = extension && !/\.\w+$/.test(name);
	return { mimeType, fileName: needsExtension ? `${name}.${extension}` : name };
}
