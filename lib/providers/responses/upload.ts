import { isUtf8 } from 'node:buffer';

import type { FileCreateParams, FileObject } from 'openai/resources/files';

import { decodeText } from '../../input/decode';
import { fileKindOf } from '../../history/files';
import { emptyFile, type LoadedFile } from '../../input/fileType';
import type { Connection } from './connection';
import { isOfKind } from '../errors/ServerError';

/** Markup that names its own encoding would be wrong about itself once converted. */
const DECLARES_ENCODING = /<\?xml[^>]+encoding=|<meta[^>]+charset=/i;

async function asUtf8(file: LoadedFile): Promise<{ bytes: Buffer; warning?: string }> {
	const { bytes, fileName, mimeType } = file;
	if (fileKindOf(mimeType) !== 'text') return { bytes };
	const head = bytes.subarray(0, 4096);
	if (isUtf8(bytes) && !head.includes(0)) {
		return { bytes: head.toString('hex', 0, 3) === 'efbbbf' ? bytes.subarray(3) : bytes };
	}
	const { text, warnings } = await decodeText(bytes, fileName);
	if (/html|xml/.test(mimeType) && DECLARES_ENCODING.test(text.slice(0, 1024))) return { bytes };
	return { bytes: Buffer.from(text), warning: warnings[0] };
}

/** Azure has no purpose `user_data`, and takes such files as `assistants`. A gateway may hide that it is Azure. */
export async function createFile(
	connection: Connection,
	fields: FileCreateParams,
): Promise<FileObject> {
	const create = (purpose: FileCreateParams['purpose']) =>
		connection.send((client) => client.files.create({ ...fields, purpose }));
	if (fields.purpose !== 'user_data') return await create(fields.purpose);
	if (connection.isAzure) return await create('assistants');
	return await create('user_data').catch((error: unknown) => {
		if (isOfKind(error, 'bad_purpose')) return create('assistants');
		throw error;
	});
}

/** Uploads a file. Text goes as UTF-8, since the server does not read legacy encodings. */
export async function uploadFile(
	connection: Connection,
	upload: LoadedFile,
	{ keepEncoding, ...fields }: Omit<FileCreateParams, 'file'> & { keepEncoding?: boolean },
): Promise<FileObject & { warnings?: string[] }> {
	const { bytes = upload.bytes, warning } = keepEncoding ? {} : await asUtf8(upload);
	if (bytes.length === 0) throw emptyFile(upload.fileName);
	// The server tells a file's type by its extension.
	const name = upload.fileName
		.toWellFormed()
		.replace(/\.\w+$/, (extension) => extension.toLowerCase());
	const file = new File([bytes as Buffer<ArrayBuffer>], name, { type: upload.mimeType });
	const stored = await createFile(connection, { file, ...fields });
	return { ...stored, ...(warning && { warnings: [warning] }) };
}
