import { readJsonObject } from '../../input/json';
import { Problem } from '../../input/problem';
import {
	ifAnySet,
	isBlank,
	isList,
	isRecord,
	readBoolean,
	readId,
	readInteger,
	readNumber,
	withoutUnset,
	type JsonRecord,
} from '../../input/values';
import type { OutputFormat } from '../../tools/structuredOutput';
import type { RequestState } from '../requestState';
import type { HistoryItem } from '../../history/items';
import { readMetadata } from './metadata';

const word = (value: unknown) => readId(value).toLowerCase() || undefined;

/** The node's own business: a second source for these would break the loop or the memory. */
const RESERVED: Record<string, string> = {
	input: 'Message',
	conversation: 'Memory',
	previous_response_id: 'Memory',
	stream: 'Stream to Chat',
	background: 'Background',
	tools: 'Built-In Tools',
};

function readExtraBody(value: unknown): JsonRecord {
	const extra = readJsonObject(value, 'Extra Body') ?? {};
	const reserved = Object.keys(RESERVED).find((key) => key in extra);
	if (reserved === undefined) return extra;
	throw new Problem(
		`'Extra Body' cannot set '${reserved}'`,
		`Remove it there, and use '${RESERVED[reserved]}'.`,
	);
}

/** Objects merge, lists join, and anything else is replaced. */
function mergeBodies(base: JsonRecord, extra: JsonRecord): JsonRecord {
	const merged = Object.entries(extra).map(([key, value]): [string, unknown] => {
		const own = Object.hasOwn(base, key) ? base[key] : undefined;
		if (isRecord(own) && isRecord(value)) return [key, mergeBodies(own, value)];
		return [key, isList(own) && isList(value) ? [...new Set([...own, ...value])] : value];
	});
	return { ...base, ...Object.fromEntries(merged) };
}

/** The request fields that the node's options set. An option that is not set is not sent. */
export function requestFieldsOf(options: JsonRecord, format?: OutputFormat): JsonRecord {
	const threshold = readInteger(options.compactThreshold, 'Compact After (Tokens)', 1000);
	const fields = withoutUnset({
		temperature: readNumber(options.temperature, 'Temperature', { min: 0, max: 2 }),
		top_p: readNumber(options.topP, 'Top P', { min: 0, max: 1 }),
		max_output_tokens: readInteger(options.maxOutputTokens, 'Max Output Tokens', 16),
		reasoning: ifAnySet({
			effort: word(options.reasoningEffort),
			summary: word(options.reasoningSummary),
		}),
		text: ifAnySet({
			verbosity: word(options.verbosity),
			format: format && {
				type: 'json_schema',
				name: format.name,
				strict: format.schema.strict,
				schema: format.schema.schema,
			},
		}),
		parallel_tool_calls: readBoolean(options.parallelToolCalls, 'Parallel Calls'),
		truncation: word(options.truncation),
		metadata: ifAnySet(readMetadata(options.metadata)),
		service_tier: word(options.serviceTier),
		prompt_cache_key: readId(options.promptCacheKey) || undefined,
		safety_identifier: readId(options.safetyIdentifier) || undefined,
		context_management: threshold && [{ type: 'compaction', compact_threshold: threshold }],
	});
	return mergeBodies(fields, readExtraBody(options.extraBody));
}

export interface RequestParts {
	model: string;
	instructions: string;
	tools: JsonRecord[];
	toolChoice?: unknown;
	include: string[];
	keepReasoning: boolean;
	background: boolean;
	storeBackground: boolean;
	fields: JsonRecord;
}

/** The same parts always give the same bytes, which is what the server's prompt cache needs. */
export function buildBody(
	requestState: RequestState,
	parts: RequestParts,
	input: HistoryItem[],
): JsonRecord {
	const { state } = requestState;
	const wantsReasoning =
		state === 'replay' && parts.keepReasoning && !requestState.withoutReasoning;
	const include = wantsReasoning
		? ['reasoning.encrypted_content', ...parts.include]
		: parts.include;
	const hasTools = parts.tools.length > 0;
	const ours = withoutUnset({
		model: parts.model,
		instructions: isBlank(parts.instructions) ? undefined : parts.instructions,
		tools: hasTools ? parts.tools : undefined,
		store: state !== 'replay' || (parts.background && parts.storeBackground),
		include: include.length > 0 ? include : undefined,
		background: parts.background || undefined,
	});
	return withoutUnset({
		...mergeBodies(ours, parts.fields),
		input,
		conversation: state === 'conversation' ? requestState.conversationId : undefined,
		previous_response_id: state === 'previousResponse' ? requestState.responseId : undefined,
		...(hasTools && parts.toolChoice !== undefined && { tool_choice: parts.toolChoice }),
	});
}
