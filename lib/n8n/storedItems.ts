import type {
	IBinaryData,
	IExecuteFunctions,
	INodeExecutionData,
	INodeProperties,
} from 'n8n-workflow';
import type { ResponseIncludable } from 'openai/resources/responses/responses';

import { identifyFile } from '../input/fileType';
import { readIdList, recordsIn, stringOr, type JsonRecord } from '../input/values';
import { storeFile } from './binary';
import { asJson } from './errors';

export const includeOption: INodeProperties = {
	displayName: 'Include',
	name: 'include',
	type: 'multiOptions',
	default: [],
	description: 'Details that the server leaves out unless asked',
	options: [
		{ name: 'Code Interpreter Outputs', value: 'code_interpreter_call.outputs' },
		{ name: 'Encrypted Reasoning', value: 'reasoning.encrypted_content' },
		{ name: 'File Search Results', value: 'file_search_call.results' },
		{ name: 'Input Images', value: 'message.input_image.image_url' },
		{ name: 'Web Search Sources', value: 'web_search_call.action.sources' },
	],
};

export function readInclude(options: JsonRecord): ResponseIncludable[] | undefined {
	const names = readIdList(options.include) as ResponseIncludable[];
	return names.length > 0 ? names : undefined;
}

/** Takes the encoded bytes out of a generated image or a content part. */
function extractBase64(holder: JsonRecord): { data: string; mimeType?: string } | undefined {
	if (holder.type === 'image_generation_call' && holder.result) {
		const data = stringOr(holder.result);
		holder.result = null;
		return { data };
	}
	const field = holder.type === 'input_file' ? 'file_data' : 'image_url';
	const url = stringOr(holder[field]);
	const head = /^data:([^,;]*)[^,]{0,100};base64,/.exec(url);
	if (!head) return undefined;
	delete holder[field];
	return { data: url.slice(head[0].length), mimeType: head[1] };
}

/**
 * An output item for something that the server sent. The files inside `items`, which are part of
 * `json`, move to binary data and leave references that the other nodes can send again.
 */
export async function withFilesAsBinary(
	context: IExecuteFunctions,
	json: JsonRecord,
	items: unknown = [json],
): Promise<INodeExecutionData> {
	const binary: Record<string, IBinaryData> = {};
	const holders = recordsIn(items).flatMap((item) =>
		recordsIn([item, item.content, item.output].flat()),
	);
	for (const holder of holders) {
		const extracted = extractBase64(holder);
		if (!extracted) continue;
		const bytes = Buffer.from(extracted.data, 'base64');
		const type = await identifyFile(bytes, { ...extracted, fileName: stringOr(holder.filename) });
		const kept = await storeFile(context, { bytes, ...type });
		const count = Object.keys(binary).length;
		binary[count === 0 ? 'data' : `data_${count}`] = kept.binary;
		holder.n8n_file = kept.file;
	}
	return { json: asJson(json), ...('data' in binary && { binary }) };
}

/** One output item for each stored item. */
export const storedItems = (context: IExecuteFunctions, items: JsonRecord[]) =>
	Array.fromAsync(items, (item) => withFilesAsBinary(context, item));
