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

const text = (value: unknown) => readId(value) || undefined;
const nonEmpty = <T>(list: T[]) => (list.length > 0 ? list : undefined);

function webSearch(form: JsonRecord): JsonRecord {
	const options = recordOr(form.options);
	// People paste addresses, and the API takes bare domains.
	const domains = readIdList(options.allowedDomains).map((entry) =>
		entry.replace(/^\w+:\/\//, '').replace(/\/$/, ''),
	);
	const location = ifAnySet({
		country: text(options.country)?.toUpperCase(),
		region: text(options.region),
		city: text(options.city),
		timezone: text(options.timezone),
	});
	return withoutUnset({
		type: 'web_search',
		search_context_size: text(options.contextSize),
		user_location: location && { type: 'approximate', ...location },
		filters: ifAnySet({ allowed_domains: nonEmpty(domains) }),
	});
}

function fileSearch(form: JsonRecord): JsonRecord {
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
			ranker: text(options.ranker),
			score_threshold: readNumber(options.scoreThreshold, 'Score Threshold', { min: 0, max: 1 }),
		}),
		filters: ifAnySet(readJsonObject(options.filters, 'Filters') ?? {}),
	});
}

function codeInterpreter(form: JsonRecord): JsonRecord {
	const options = recordOr(form.options);
	const container = {
		type: 'auto',
		file_ids: nonEmpty(readIdList(options.fileIds)),
		memory_limit: text(options.memoryLimit),
	};
	return { type: 'code_interpreter', container: withoutUnset(container) };
}

function imageGeneration(form: JsonRecord): JsonRecord {
	const { model, size, quality, background, format } = recordOr(form.options);
	return withoutUnset({
		type: 'image_generation',
		model: text(model),
		size: text(size),
		quality: text(quality),
		background: text(background),
		output_format: text(format),
	});
}

function mcpServer(form: JsonRecord): JsonRecord {
	const label = readId(form.label);
	if (!/^[a-z][\w-]*$/i.test(label)) {
		throw new Problem(
			`'${label}' cannot be an MCP server's 'Label'`,
			'Start it with a letter, and use only letters, digits, _ and -.',
		);
	}
	const [field, given] =
		form.source === 'connector'
			? ['connector_id', form.connector]
			: form.source === 'tunnel'
				? ['tunnel_id', form.tunnelId]
				: ['server_url', form.url];
	const address = text(given);
	if (!address)
		throw new Problem(
			`The MCP server '${label}' has no address`,
			"Fill in its 'URL' or 'Tunnel ID', or pick a connector.",
		);
	const approval = readChoice(form.approval ?? 'always', 'Approval', ['always', 'never', 'except']);
	const trusted = nonEmpty(readIdList(form.trustedTools));
	return withoutUnset({
		type: 'mcp',
		server_label: label,
		[field]: address,
		allowed_tools: nonEmpty(readIdList(form.allowedTools)),
		require_approval:
			approval !== 'except' ? approval : trusted ? { never: { tool_names: trusted } } : 'always',
	});
}

/** Reads the 'Built-In Tools' form. Its raw JSON entry is read with the other tool lists. */
export function builtInToolsFrom(form: JsonRecord): BuiltInTools {
	const entries = (name: string) => recordsIn(form[name]);
	const wants = (name: string, option: string, label: string) =>
		entries(name).some((entry) => readBoolean(recordOr(entry.options)[option], label));
	const makers = { webSearch, fileSearch, codeInterpreter, imageGeneration, mcp: mcpServer };
	return {
		tools: Object.entries(makers).flatMap(([name, make]) => entries(name).map(make)),
		include: [
			wants('webSearch', 'includeSources', 'Include Sources') && 'web_search_call.action.sources',
			wants('fileSearch', 'includeResults', 'Include Results') && 'file_search_call.results',
		].filter((name) => name !== false),
		uploadFields: entries('codeInterpreter').flatMap((entry) =>
			readIdList(recordOr(entry.options).binaryFields),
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
