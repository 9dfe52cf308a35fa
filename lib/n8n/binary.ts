import { randomUUID } from 'node:crypto';

import type { IBinaryData, IExecuteFunctions } from 'n8n-workflow';

import { emptyFile, identifyFile, type LoadedFile } from '../input/fileType';
import { assertSize, LIMITS } from '../input/limits';
import { Problem } from '../input/problem';
import { fileNote, filePart, fileKindOf, type FileReference } from '../history/files';
import type { ContentPart } from '../history/items';

/** A saved history is user input, so its references may name binary data and nothing else in storage. */
const STORED_ID = /^[\w-]+:(workflows\/[\w-]+\/executions\/[\w-]+\/binary_data\/)?[0-9a-f-]{36}$/;

/** Where n8n keeps binary data in memory it gives no ID, so the execution holds the bytes for us. */
function filesInMemory(context: IExecuteFunctions): Record<string, string> {
	const flow = context.getContext('flow') as { responsesFiles?: Record<string, string> };
	flow.responsesFiles ??= {};
	return flow.responsesFiles;
}

async function loadBytes(
	context: IExecuteFunctions,
	binary: Pick<IBinaryData, 'id' | 'data' | 'fileName'>,
	maxBytes: number,
	fix = 'Split or shrink the file. To ask about a large document, put it in a vector store and use File Search.',
) {
	const { helpers } = context;
	// The size is checked first, so that a file past the limit is never read into memory.
	const size = binary.id
		? (await helpers.getBinaryMetadata(binary.id)).fileSize
		: Buffer.byteLength(binary.data, 'base64');
	assertSize(`The file '${binary.fileName ?? 'file'}'`, size, maxBytes, fix);
	if (!binary.id) return Buffer.from(binary.data, 'base64');
	return await helpers.binaryToBuffer(await helpers.getBinaryStream(binary.id));
}

export async function loadFile(
	context: IExecuteFunctions,
	binary: IBinaryData,
	maxBytes: number,
	fix?: string,
): Promise<LoadedFile> {
	const bytes = await loadBytes(context, binary, maxBytes, fix);
	return { bytes, ...(await identifyFile(bytes, binary)) };
}

/** Stores bytes as this execution's binary data, and gives the reference that a history holds. */
export async function storeFile(
	context: IExecuteFunctions,
	{ bytes, fileName, mimeType }: LoadedFile,
): Promise<{ binary: IBinaryData; file: FileReference }> {
	const binary = await context.helpers.prepareBinaryData(bytes, fileName, mimeType);
	const id = binary.id ?? `memory:${randomUUID()}`;
	if (!binary.id) filesInMemory(context)[id] = binary.data;
	return { binary, file: { id, fileName, mimeType, bytes: bytes.length } };
}

/**
 * A content part for a binary. It refers to a copy, because n8n moves a webhook's uploads when the
 * execution ends, and a saved history would lose them.
 */
export async function partForBinary(
	context: IExecuteFunctions,
	binary: IBinaryData,
	detail?: string,
): Promise<ContentPart> {
	const loaded = await loadFile(context, binary, LIMITS.inlineFileBytes);
	if (loaded.bytes.length === 0) throw emptyFile(loaded.fileName);
	if (fileKindOf(loaded.mimeType) === 'unsupported') {
		throw new Problem(
			`A model cannot read the file '${loaded.fileName}' (${loaded.mimeType})`,
			'Send PNG, JPEG, GIF or WebP images, PDF, Word, PowerPoint or Excel files, or text. Transcribe audio and unpack archives first.',
		);
	}
	return filePart((await storeFile(context, loaded)).file, detail);
}

/** Content parts for files. The model can carry on without one, if it knows why it is missing. */
export async function partsForModel(
	context: IExecuteFunctions,
	files: IBinaryData[],
	onLeftOut?: (cause: string) => void,
): Promise<ContentPart[]> {
	return await Array.fromAsync(files, (file) =>
		partForBinary(context, file).catch((error: unknown) => {
			if (!(error instanceof Problem)) throw error;
			onLeftOut?.(error.message);
			return fileNote(file.fileName ?? 'file', `cannot be shown: ${error.message}`);
		}),
	);
}

/** The bytes behind a reference, or `undefined` where n8n no longer has them. */
export async function loadReference(
	context: IExecuteFunctions,
	{ id, fileName }: FileReference,
): Promise<Buffer | undefined> {
	if (!STORED_ID.test(id)) return undefined;
	if (id.startsWith('memory:')) {
		const data = filesInMemory(context)[id];
		return data === undefined ? undefined : Buffer.from(data, 'base64');
	}
	try {
		return await loadBytes(context, { id, fileName, data: '' }, LIMITS.inlineFileBytes);
	} catch (error) {
		if (error instanceof Problem) throw error;
		return undefined;
	}
}
