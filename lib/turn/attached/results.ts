import type { IBinaryData, IExecuteFunctions } from 'n8n-workflow';

import { tryParseJson } from '../../input/json';
import { isList, isRecord, readText, recordOr, stringOr } from '../../input/values';
import type { Produced } from '../../tools/calls/answers';
import { partsForModel } from '../../n8n/binary';

/** The bytes in one of MCP's content blocks: an image, audio or an embedded file. */
function fileIn(block: unknown): IBinaryData | undefined {
	const { type, data, mimeType, resource } = recordOr(block);
	const { blob, uri, mimeType: resourceType } = recordOr(resource);
	const bytes = type === 'resource' ? blob : (type === 'image' || type === 'audio') && data;
	if (typeof bytes !== 'string') return undefined;
	const fileName = stringOr(uri).split('/').at(-1) || undefined;
	return { data: bytes, mimeType: stringOr(mimeType ?? resourceType), fileName };
}

/** What a tool gave, with MCP's images and files as such and not as base64 text. */
export async function producedBy(
	context: IExecuteFunctions,
	output: unknown,
	binaries: IBinaryData[] = [],
): Promise<Produced> {
	const value = typeof output === 'string' ? tryParseJson(output) : output;
	const blocks = isList(value) && value.every(isRecord) ? value : [];
	const embedded = blocks.flatMap((block) => fileIn(block) ?? []);
	const rest = blocks.filter((block) => !fileIn(block));
	const text = embedded.length === 0 ? readText(output) : rest.length > 0 ? readText(rest) : '';
	const files = await partsForModel(context, [...embedded, ...binaries]);
	return { rows: text === '' ? [] : [text], files };
}
