import { readJson } from '../input/json';
import { Problem } from '../input/problem';
import {
	ifAnySet,
	isBlank,
	isList,
	isRecord,
	readId,
	readIdList,
	readText,
	recordOr,
	withoutUnset,
	type JsonRecord,
} from '../input/values';
import type { ToolList } from './definition';
import { readToolList } from './toolList';

export interface ConvertedAssistant extends ToolList {
	/** What goes on the item beside its tools. */
	fields: JsonRecord;
	warnings: string[];
}

/** The Assistants API spelled its dated ranker with underscores, and it has no equal today. */
const OLD_RANKER = /^default_/;

const SETTINGS = [
	'id',
	'name',
	'description',
	'temperature',
	'top_p',
	'reasoning_effort',
	'response_format',
	'metadata',
];

function convertFileSearch(tool: JsonRecord, stores: string[], warnings: string[]): JsonRecord[] {
	if (stores.length === 0) {
		warnings.push(
			"File search was left out, because the assistant has no vector store. Put its files in one, and add 'File Search' on the model node.",
		);
		return [];
	}
	const { max_num_results, ranking_options } = recordOr(tool.file_search);
	const { ranker, score_threshold } = recordOr(ranking_options);
	const isOld = OLD_RANKER.test(readText(ranker));
	if (isOld) warnings.push(`The ranker '${readText(ranker)}' no longer exists, so 'auto' is used.`);
	const ranking = ifAnySet({
		ranker: isOld ? 'auto' : (ranker ?? undefined),
		score_threshold: score_threshold ?? undefined,
	});
	return [
		withoutUnset({
			type: 'file_search',
			vector_store_ids: stores,
			max_num_results: max_num_results ?? undefined,
			ranking_options: ranking,
		}),
	];
}

function convertAssistant(assistant: JsonRecord, label: string): ConvertedAssistant {
	// A row from a sheet or a database holds the nested parts as text.
	const resources = recordOr(readJson(assistant.tool_resources, `${label}: tool_resources`));
	const stores = readIdList(recordOr(resources.file_search).vector_store_ids);
	// The first version of the Assistants API kept the files on the assistant itself.
	const files = readIdList(recordOr(resources.code_interpreter).file_ids ?? assistant.file_ids);
	const { functions, others } = readToolList(assistant.tools, `${label}: tools`);
	const warnings: string[] = [];
	const tools = others.flatMap((tool): JsonRecord[] => {
		if (tool.type === 'file_search' || tool.type === 'retrieval')
			return convertFileSearch(tool, stores, warnings);
		if (tool.type === 'code_interpreter') {
			const container = { type: 'auto', ...(files.length > 0 && { file_ids: files }) };
			return [{ type: 'code_interpreter', container }];
		}
		warnings.push(`The tool '${readText(tool.type)}' was left out: assistants had no such tool.`);
		return [];
	});
	const settings = SETTINGS.filter((key) => !isBlank(assistant[key]));
	const fields = {
		model: readId(assistant.model),
		instructions: readText(assistant.instructions),
		vector_store_ids: stores,
		assistant: Object.fromEntries(settings.map((key) => [key, assistant[key]])),
	};
	return { functions, others: tools, fields, warnings };
}

/** The assistants in an export: one, a list, or pages of the API's list. */
export function readAssistants(value: unknown, label: string): ConvertedAssistant[] {
	const entries = [readJson(value, label)].flat().flatMap((entry) => {
		const { data } = recordOr(entry);
		return isList(data) ? data : [entry];
	});
	const isAssistant = (entry: unknown): entry is JsonRecord =>
		isRecord(entry) &&
		readId(entry.object ?? 'assistant').toLowerCase() === 'assistant' &&
		!isBlank(entry.model);
	if (entries.length > 0 && entries.every(isAssistant))
		return entries.map((entry) => convertAssistant(entry, label));
	throw new Problem(
		entries.length > 1
			? `Entry ${entries.findIndex((entry) => !isAssistant(entry)) + 1} of '${label}' is not an assistant`
			: `'${label}' holds no assistant`,
		`An exported assistant has "model", "instructions" and "tools". For tools alone, set 'Source' to 'Tool JSON'.`,
	);
}
