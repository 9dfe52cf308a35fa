// An item's files are in `binary`, or, under the workflow setting `binaryMode: 'combined'`, in its JSON.
import type { IBinaryData, IExecuteFunctions, INodeExecutionData } from 'n8n-workflow';

import { Problem } from '../input/problem';
import { isList, isRecord, recordOr, type JsonRecord } from '../input/values';

type Files = Record<string, IBinaryData>;

/** Where n8n puts a node's files in that mode. Later nodes can move them to any field. */
const COMBINED_MODE_PREFIX = /^_files\./;

const isBinaryData = (value: unknown): value is IBinaryData =>
	isRecord(value) &&
	typeof value.mimeType === 'string' &&
	typeof value.data === 'string' &&
	typeof value.id === 'string';

/** Moves the files in `value` to `files`, by their paths, and drops containers that this empties. */
function extractFiles(value: unknown, path: string, files: Files): unknown {
	if (isBinaryData(value)) {
		files[path.replace(COMBINED_MODE_PREFIX, '')] = value;
		return undefined;
	}
	if ((!isList(value) && !isRecord(value)) || 'toJSON' in value) return value;
	const all = Object.entries(value);
	const kept = all
		.map(
			([key, inner]) => [key, extractFiles(inner, path ? `${path}.${key}` : key, files)] as const,
		)
		.filter(([, inner]) => inner !== undefined);
	if (kept.length === 0 && all.length > 0) return undefined;
	return isList(value) ? kept.map(([, inner]) => inner) : Object.fromEntries(kept);
}

/** An item's files by name, and its JSON without them. */
export function splitFiles(
	context: IExecuteFunctions,
	{ json, binary }: INodeExecutionData,
): { json: JsonRecord; files: Files } {
	const files = { ...binary };
	// In the other mode, JSON that looks like a file is only data, and must not open n8n's storage.
	if (context.getWorkflowSettings().binaryMode !== 'combined') return { json, files };
	return { json: recordOr(extractFiles(json, '', files)), files };
}

export const REPORT_FILE = 'run-report.html';
export const REPORT_MARK = { madeAs: 'runReport' };

/** Another agent's report is for people, and would cost a model many tokens. */
export const filesForModel = (files: Files): IBinaryData[] =>
	Object.values(files).filter(({ madeAs }) => madeAs !== REPORT_MARK.madeAs);

export const filesOf = (context: IExecuteFunctions, item: INodeExecutionData): Files =>
	splitFiles(context, item).files;

export function binaryField(
	context: IExecuteFunctions,
	item: INodeExecutionData,
	field: string,
): IBinaryData {
	const files = filesOf(context, item);
	const fields = Object.keys(files);
	const name = field.replace(/\[(\d+)\]/g, '.$1').replace(COMBINED_MODE_PREFIX, '');
	const match = [field, name].find((candidate) => fields.includes(candidate));
	const binary = files[match ?? ''];
	if (binary) return binary;
	throw new Problem(
		`The item has no binary field '${field}'`,
		fields.length > 0
			? `Use one of the fields that it has: ${fields.join(', ')}.`
			: 'Put a node that gives a file before this one.',
	);
}
