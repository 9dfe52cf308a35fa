import { readJsonObject } from '../input/json';
import { Problem } from '../input/problem';
import {
	ifAnySet,
	readBoolean,
	readChoice,
	readId,
	readIdList,
	readInteger,
	readNumber,
	recordOr,
	recordsIn,
	withoutUnset,
	type JsonRecord,
} from '../input/values';

export interface BuiltInTools {
	tools: JsonRecord[];
	/** What the request must ask for, so that these tools' details come back. */
	include: string[];
	/** Binary fields to upload for the code interpreter. */
	uploadFields: string[];
}

const readOptionalText = (value: unknown) => readId(value) || undefined;
const nonEmpty = <T>(list: T[]) => (list.length > 0 ? list : undefined);

function buildWebSearchTool(form: JsonRecord): JsonRecord {
	const options = recordOr(form.options);
	// People paste addresses, and the API takes bare domains.
	const domains = readIdList(options.allowedDomains).map((address) =>
		address.replace(/^\w+:\/\//, '').replace(/\/$/, ''),
	);
	const location = ifAnySet({
		country: readOptionalText(options.country)?.toUpperCase(),
		region: readOptionalText(options.region),
		city: readOptionalText(options.city),
		timezone: readOptionalText(options.timezone),
	});
	return withoutUnset({
		type: 'web_search',
		search_context_size: readOptionalText(options.contextSize),
		user_location: location && { type: 'approximate', ...location },
		filters: ifAnySet({ allowed_domains: nonEmpty(domains) }),
	});
}

function buildFileSearchTool(form: JsonRecord): JsonRecord {
	const options = recordOr(form.options);
	const stores = readIdList(form.vectorStoreIds);
	if (stores.length === 0) {
		throw new Problem(
			"'File Search' has no vector store",
			"Pick one under 'Vector Stores', or check its expression.",
		);
	}
	return withoutUnset({
		type: 'file_search',
		vector_store_ids: stores,
		max_num_results: readInteger(options.maxResults, 'Max Results', 1, 50),
		ranking_options: ifAnySet({
			ranker: readOptionalText(options.ranker),
			score_threshold: readNumber(options.scoreThreshold, 'Score Threshold', { min: 0, max: 1 }),
		}),
		filters: ifAnySet(readJsonObject(options.filters, 'Filters') ?? {}),
	});
}

function buildCodeInterpreterTool(form: JsonRecord): JsonRecord {
	const options = recordOr(form.options);
	const container = {
		type: 'auto',
		file_ids: nonEmpty(readIdList(options.fileIds)),
		memory_limit: readOptionalText(options.memoryLimit),
	};
	return { type: 'code_interpreter', container: withoutUnset(container) };
}

function buildImageGenerationTool(form: JsonRecord): JsonRecord {
	const { model, size, quality, background, format } = recordOr(form.options);
	return withoutUnset({
		type: 'image_generation',
		model: readOptionalText(model),
		size: readOptionalText(size),
		quality: readOptionalText(quality),
		background: readOptionalText(background),
		output_format: readOptionalText(format),
	});
}

/** The field of the API's MCP tool that says where the server is, and its value. */
function readMcpAddress(form: JsonRecord): { field: string; address?: string } {
	if (form.source === 'connector')
		return { field: 'connector_id', address: readOptionalText(form.connector) };
	if (form.source === 'tunnel')
		return { field: 'tunnel_id', address: readOptionalText(form.tunnelId) };
	return { field: 'server_url', address: readOptionalText(form.url) };
}

function readMcpApproval(form: JsonRecord): string | JsonRecord {
	const approval = readChoice(form.approval ?? 'always', 'Approval', ['always', 'never', 'except']);
	const trusted = nonEmpty(readIdList(form.trustedTools));
	if (approval !== 'except') return approval;
	return trusted ? { never: { tool_names: trusted } } : 'always';
}

function buildMcpTool(form: JsonRecord): JsonRecord {
	const label = readId(form.label);
	if (!/^[a-z][\w-]*$/i.test(label)) {
		throw new Problem(
			`'${label}' cannot be an MCP server's 'Label'`,
			'Start it with a letter, and use only letters, digits, _ and -.',
		);
	}
	const { field, address } = readMcpAddress(form);
	if (!address)
		throw new Problem(
			`The MCP server '${label}' has no address`,
			"Fill in its 'URL' or 'Tunnel ID', or pick a connector.",
		);
	const approval = readMcpApproval(form);
	return withoutUnset({
		type: 'mcp',
		server_label: label,
		[field]: address,
		allowed_tools: nonEmpty(readIdList(form.allowedTools)),
		require_approval: approval,
	});
}

/** Reads the 'Built-In Tools' form. Its raw JSON entry is read with the other tool lists. */
export function builtInToolsFrom(form: JsonRecord): BuiltInTools {
	const formsOf = (name: string) => recordsIn(form[name]);
	const isEnabled = (name: string, option: string, label: string) =>
		formsOf(name).some((toolForm) => readBoolean(recordOr(toolForm.options)[option], label));
	const builders = {
		webSearch: buildWebSearchTool,
		fileSearch: buildFileSearchTool,
		codeInterpreter: buildCodeInterpreterTool,
		imageGeneration: buildImageGenerationTool,
		mcp: buildMcpTool,
	};
	return {
		tools: Object.entries(builders).flatMap(([name, build]) => formsOf(name).map(build)),
		include: [
			isEnabled('webSearch', 'includeSources', 'Include Sources') &&
				'web_search_call.action.sources',
			isEnabled('fileSearch', 'includeResults', 'Include Results') && 'file_search_call.results',
		].filter((name) => name !== false),
		uploadFields: formsOf('codeInterpreter').flatMap((toolForm) =>
			readIdList(recordOr(toolForm.options).binaryFields),
		),
	};
}

export function withUploads(tools: JsonRecord[], fileIds: string[] | undefined): JsonRecord[] {
	if (!fileIds) return tools;
	return tools.map((tool) => {
		const container = recordOr(tool.container);
		if (tool.type !== 'code_interpreter' || container.type !== 'auto') return tool;
		return {
			...tool,
			container: { ...container, file_ids: [...readIdList(container.file_ids), ...fileIds] },
		};
	});
}
