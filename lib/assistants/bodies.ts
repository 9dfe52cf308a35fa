// What each request may hold. A field that would be ignored is refused instead.
import { z } from 'zod';

import { invalidRequest, unsupported } from './refusal';

const object = z.strictObject;
const ids = z.array(z.string()).nullish();
const metadata = z.record(z.string().max(512)).nullish();

const tool = z.discriminatedUnion('type', [
	object({ type: z.literal('code_interpreter') }),
	object({ type: z.literal('file_search'), file_search: z.record(z.unknown()).nullish() }),
	object({
		type: z.literal('function'),
		function: object({
			name: z.string().regex(/^[\w-]{1,64}$/, 'use up to 64 letters, digits, _ and -'),
			description: z.string().nullish(),
			parameters: z.record(z.unknown()).nullish(),
			strict: z.boolean().nullish(),
		}),
	}),
]);

const toolResources = object({
	code_interpreter: object({ file_ids: ids }).nullish(),
	file_search: object({
		vector_store_ids: ids,
		vector_stores: z.array(z.object({ file_ids: ids })).nullish(),
	})
		.transform(({ vector_stores, ...stores }) => {
			if (!vector_stores?.some(({ file_ids }) => file_ids?.length)) return stores;
			throw unsupported(
				"This endpoint does not create vector stores from 'vector_stores'. Create the store at the provider, and name it in 'vector_store_ids'.",
			);
		})
		.nullish(),
}).nullish();

const responseFormat = z.union([
	z.literal('auto'),
	object({ type: z.enum(['text', 'json_object']) }),
	object({ type: z.literal('json_schema'), json_schema: z.record(z.unknown()) }),
]);

/** What an assistant sets, and a run may override. */
const settings = {
	instructions: z.string().nullish(),
	tools: z.array(tool).max(128).nullish(),
	temperature: z.number().min(0).max(2).nullish(),
	top_p: z.number().min(0).max(1).nullish(),
	reasoning_effort: z.string().nullish(),
	response_format: responseFormat.nullish(),
	metadata,
};

const assistantFields = object({
	...settings,
	model: z.string().min(1),
	name: z.string().nullish(),
	description: z.string().nullish(),
	tool_resources: toolResources,
});

export const assistantChanges = assistantFields.partial();

export const assistantBody = assistantFields.extend({
	// An exported assistant is taken as it is, so that clients can keep its ID.
	id: z
		.string()
		.regex(/^asst_[\w-]{1,64}$/, "it must be 'asst_' and then letters or digits")
		.optional(),
	object: z.literal('assistant').optional(),
	created_at: z.number().optional(),
});

const detail = z.enum(['auto', 'low', 'high']).nullish();
const nonEmptyText = z.string().regex(/\S/, 'it must not be empty');
const part = z.discriminatedUnion('type', [
	object({ type: z.literal('text'), text: nonEmptyText }),
	object({ type: z.literal('image_url'), image_url: object({ url: z.string().url(), detail }) }),
	object({ type: z.literal('image_file'), image_file: object({ file_id: z.string(), detail }) }),
]);

const builtIn = object({ type: z.enum(['code_interpreter', 'file_search']) });
const attachment = object({ file_id: nonEmptyText, tools: z.array(builtIn).nullish() });

export const messageBody = object({
	role: z.enum(['user', 'assistant']),
	content: z.preprocess(
		(value) => (typeof value === 'string' ? [{ type: 'text', text: value }] : value),
		z.array(part).min(1),
	),
	attachments: z.array(attachment).nullish(),
	metadata,
}).refine(({ role, content }) => role === 'user' || content.every(({ type }) => type === 'text'), {
	message: "only a user's message can hold an image",
	path: ['content'],
});

export const metadataBody = object({ metadata });

export const threadChanges = metadataBody.extend({ tool_resources: toolResources });

export const threadBody = threadChanges.extend({ messages: z.array(messageBody).nullish() });

const stream = z.boolean().nullish();

const runFields = object({
	...settings,
	assistant_id: z.string(),
	model: z.string().nullish(),
	max_completion_tokens: z.number().int().min(16).nullish(),
	max_prompt_tokens: z.number().int().min(256).nullish(),
	parallel_tool_calls: z.boolean().nullish(),
	tool_choice: z
		.union([
			z.enum(['none', 'auto', 'required']),
			builtIn,
			object({ type: z.literal('function'), function: object({ name: z.string() }) }),
		])
		.nullish(),
	truncation_strategy: object({
		type: z.enum(['auto', 'last_messages']),
		last_messages: z.number().int().min(1).nullish(),
	}).nullish(),
	stream,
});

export const runBody = runFields.extend({
	additional_instructions: z.string().nullish(),
	additional_messages: z.array(messageBody).nullish(),
});

export const threadAndRunBody = runFields.extend({
	thread: threadBody.nullish(),
	tool_resources: toolResources,
});

export const outputsBody = object({
	tool_outputs: z.array(object({ tool_call_id: z.string(), output: z.string().default('') })),
	stream,
});

export const listQuery = object({
	limit: z.coerce.number().int().min(1).max(100).default(20),
	order: z.enum(['asc', 'desc']).default('desc'),
	after: z.string().optional(),
	before: z.string().optional(),
	'include[]': z.unknown(),
	include: z.unknown(),
	'api-version': z.unknown(),
});

export type AssistantBody = z.infer<typeof assistantBody>;
export type MessageBody = z.infer<typeof messageBody>;
export type ThreadBody = z.infer<typeof threadBody>;
export type RunBody = z.infer<typeof runBody>;
export type OutputsBody = z.infer<typeof outputsBody>;
export type RunSettings = Omit<z.infer<typeof threadAndRunBody>, 'thread' | 'metadata' | 'stream'>;

export function parseRequest<T>(schema: z.ZodType<T, z.ZodTypeDef, unknown>, value: unknown): T {
	const result = schema.safeParse(value);
	if (result.success) return result.data;
	const [issue] = result.error.issues;
	const at = (...more: string[]) => [...(issue?.path ?? []), ...more].join('.');
	if (issue?.code === 'unrecognized_keys') {
		const param = at(...issue.keys.slice(0, 1));
		throw invalidRequest(`Unknown parameter: '${param}'.`, param);
	}
	if (issue?.code === 'invalid_type' && issue.received === 'undefined')
		throw invalidRequest(`Missing required parameter: '${at()}'.`, at());
	throw invalidRequest(`Invalid '${at()}': ${issue?.message}.`, at());
}
