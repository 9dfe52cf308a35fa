import { readJsonObject } from '../../input/json';
import { Problem } from '../../input/problem';
import {
	ifAnySet,
	readBoolean,
	readId,
	readInteger,
	readNumber,
	withoutUnset,
	type JsonRecord,
} from '../../input/values';
import { readMetadata } from '../../providers/responses/metadata';
import { mergeBodies } from '../../providers/responses/request';
import type { OutputFormat } from '../../tools/structuredOutput';
import type { RawOptions } from './options';

const readKeyword = (value: unknown) => readId(value).toLowerCase() || undefined;

/** A second source for these fields would break the loop or the memory. Each names its parameter. */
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

/** The request fields that the node's options set. An option that is not set is not sent. */
export function readRequestFields(options: RawOptions, format?: OutputFormat): JsonRecord {
	const threshold = readInteger(options.compactThreshold, 'Compact After (Tokens)', 1000);
	const fields = withoutUnset({
		temperature: readNumber(options.temperature, 'Temperature', { min: 0, max: 2 }),
		top_p: readNumber(options.topP, 'Top P', { min: 0, max: 1 }),
		max_output_tokens: readInteger(options.maxOutputTokens, 'Max Output Tokens', 16),
		reasoning: ifAnySet({
			effort: readKeyword(options.reasoningEffort),
			summary: readKeyword(options.reasoningSummary),
		}),
		text: ifAnySet({
			verbosity: readKeyword(options.verbosity),
			format: format && {
				type: 'json_schema',
				name: format.name,
				strict: format.schema.strict,
				schema: format.schema.schema,
			},
		}),
		parallel_tool_calls: readBoolean(options.parallelToolCalls, 'Parallel Calls'),
		truncation: readKeyword(options.truncation),
		metadata: ifAnySet(readMetadata(options.metadata)),
		service_tier: readKeyword(options.serviceTier),
		prompt_cache_key: readId(options.promptCacheKey) || undefined,
		safety_identifier: readId(options.safetyIdentifier) || undefined,
		context_management: threshold && [{ type: 'compaction', compact_threshold: threshold }],
	});
	return mergeBodies(fields, readExtraBody(options.extraBody));
}
