import uniqBy from 'lodash/uniqBy';
import type { IBinaryData, IExecuteFunctions, INodeExecutionData } from 'n8n-workflow';

import { identifyFile } from '../../input/fileType';
import { LIMITS } from '../../input/limits';
import { Problem } from '../../input/problem';
import { readText, recordsIn, stringOr, type JsonRecord } from '../../input/values';
import type { ParsedResponse } from '../../providers/parsedResponse';
import type { Connection } from '../../providers/responses/connection';
import { createFile } from '../../providers/responses/upload';
import { storeFile, loadFile } from '../binary';
import { binaryField } from '../itemFiles';

const UPLOAD_LIFE_SECONDS = 24 * 60 * 60;

/** Uploads binary fields for the code interpreter. The server deletes them after a day. */
export async function uploadInputs(
	context: IExecuteFunctions,
	connection: Connection,
	item: INodeExecutionData,
	fields: string[],
): Promise<string[]> {
	const ids = [];
	for (const field of fields) {
		const { bytes, fileName, mimeType } = await loadFile(
			context,
			binaryField(context, item, field),
			LIMITS.storedFileBytes,
		);
		const file = new File([new Uint8Array(bytes)], fileName, { type: mimeType });
		const expiry = { anchor: 'created_at', seconds: UPLOAD_LIFE_SECONDS } as const;
		const fields = { file, purpose: 'user_data', expires_after: expiry } as const;
		ids.push((await createFile(connection, fields)).id);
	}
	return ids;
}

/** Moves a response's generated images into binary data, and leaves references in their place. */
export async function takeImages(
	context: IExecuteFunctions,
	response: JsonRecord,
): Promise<IBinaryData[]> {
	const binaries = [];
	for (const item of recordsIn(response.output)) {
		if (item.type !== 'image_generation_call' || !item.result) continue;
		const bytes = Buffer.from(stringOr(item.result), 'base64');
		const fileName = `image.${stringOr(item.output_format, 'png')}`;
		const { binary, file } = await storeFile(context, {
			bytes,
			...(await identifyFile(bytes, { fileName })),
		});
		Object.assign(item, { result: null, n8n_file: file });
		binaries.push(binary);
	}
	return binaries;
}

/** Downloads the files that the code interpreter made and the answer cites. A failed one is a warning. */
export async function downloadCited(
	context: IExecuteFunctions,
	connection: Connection,
	parsed: ParsedResponse,
	warn: (warning: string) => void,
): Promise<IBinaryData[]> {
	const cited = recordsIn(parsed.findings.citations).filter(
		({ type }) => type === 'container_file_citation',
	);
	const binaries = [];
	for (const { container_id, file_id, filename } of uniqBy(cited, 'file_id')) {
		try {
			const bytes = await connection.send(async (client) => {
				const reply = await client.containers.files.content.retrieve(readText(file_id), {
					container_id: readText(container_id),
				});
				return Buffer.from(await reply.arrayBuffer());
			});
			const { fileName, mimeType } = await identifyFile(bytes, { fileName: readText(filename) });
			binaries.push(await context.helpers.prepareBinaryData(bytes, fileName, mimeType));
		} catch (error) {
			if (!(error instanceof Problem)) throw error;
			warn(`The file '${readText(filename)}' could not be downloaded: ${error.message}`);
		}
	}
	return binaries;
}
