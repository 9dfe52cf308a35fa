// What the model reads of an attached tool's call, whichever way it ran.
import isEqual from 'lodash/isEqual';
import omitBy from 'lodash/omitBy';
import type { IBinaryData, IExecuteFunctions, INodeExecutionData } from 'n8n-workflow';

import { callIdOf, type CallItem, type HistoryItem } from '../../history/items';
import { tryParseJson } from '../../input/json';
import { messageOf } from '../../input/problem';
import {
	isList,
	isRecord,
	readText,
	recordOr,
	recordsIn,
	stringOr,
	type JsonRecord,
} from '../../input/values';
import { partsForModel } from '../binary';
import { filesForModel, splitFiles } from '../itemFiles';
import { toToolOutput, errorOutput, type ToolResult } from '../../tools/calls/toolOutputs';
import { PASSED_ON_NOTE, rowForModel } from '../../tools/calls/rows';
import { isWorkflowTool } from '../../wiring/directTools';

export type ToolOutcome = { items: INodeExecutionData[] } | { value: unknown } | { error: string };

/** An error's description holds what the service said. */
export function errorText(error: unknown): string {
	const message = stringOr(recordOr(error).message) || messageOf(error);
	const description = stringOr(recordOr(error).description);
	return message.includes(description) ? message : `${message}\n\nDetails: ${description}`;
}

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
async function toToolResult(
	context: IExecuteFunctions,
	output: unknown,
	binaries: IBinaryData[] = [],
): Promise<ToolResult> {
	const value = typeof output === 'string' ? tryParseJson(output) : output;
	const blocks = isList(value) && value.every(isRecord) ? value : [];
	const embedded = blocks.flatMap((block) => fileIn(block) ?? []);
	const rest = blocks.filter((block) => !fileIn(block));
	const restText = rest.length > 0 ? readText(rest) : '';
	const text = embedded.length === 0 ? readText(output) : restText;
	const files = await partsForModel(context, [...embedded, ...binaries]);
	return { rows: text === '' ? [] : [text], files };
}

/** n8n's own tool sub-nodes put their result under `response`, and MCP's has its data beside that. */
function unwrapResponse(rows: unknown[]): unknown {
	const { response, structuredContent, ...rest } = recordOr(rows[0]);
	if (rows.length !== 1 || response === undefined || Object.keys(rest).length > 0) return rows;
	if (!structuredContent) return response;
	const more = recordsIn(response).filter(
		({ text }) => !isEqual(tryParseJson(stringOr(text)), structuredContent),
	);
	return more.length > 0 ? [...more, { structuredContent }] : structuredContent;
}

interface AttachedCall {
	call: CallItem;
	/** The tool's node type. */
	type: string;
	position: number;
}

export async function outcomeToToolOutput(
	context: IExecuteFunctions,
	{ call, type, position }: AttachedCall,
	outcome: ToolOutcome,
): Promise<HistoryItem> {
	if ('error' in outcome) return errorOutput(call, outcome.error);
	if ('value' in outcome) return toToolOutput(call, await toToolResult(context, outcome.value));

	const input = context.getInputData()[position]?.json ?? {};
	// Some nodes pass their input on, and the item's own fields are not for the model.
	const rowOf = (json: JsonRecord): unknown => {
		if (json.toolCallId !== callIdOf(call)) return rowForModel(json, undefined);
		// What a sub-workflow ends with is its author's choice.
		const isPassedOn = (value: unknown, name: string) =>
			!isWorkflowTool(type) && isEqual(value, input[name]);
		const own = omitBy(json, (value, name) => name === 'toolCallId' || isPassedOn(value, name));
		return rowForModel(own, undefined) ?? PASSED_ON_NOTE;
	};
	const items = outcome.items.map((item) => splitFiles(context, item));
	const rows = items.flatMap(({ json }) => rowOf(json) ?? []);
	const isWrapped = type.includes('n8n-nodes-langchain.') && !isWorkflowTool(type);
	const hasOnlyEmptyRows = rows.length === 0 && items.length > 0;
	const result = isWrapped ? unwrapResponse(rows) : rows;
	const output = hasOnlyEmptyRows ? '' : result;
	const files = items.flatMap((item) => filesForModel(item.files));
	return toToolOutput(call, await toToolResult(context, output, files));
}
