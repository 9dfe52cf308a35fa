// What each request may hold. A field that would be ignored is refused instead.
import { z } from 'zod';

import { invalid } from './refusal';

const object = z.strictObject;
const ids = z.array(z.string()).nullish();
const metadata = z.record(z.string().max(512)).nullish();
const lacking = (advice: string) =>
	z
		.unknown()
		.refine(
			(value) => [value ?? []].flat().length === 0,
			`this endpoint does not take it. ${advice}`,
		);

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
		vector_stores: lacking("Create the store first, and name it in 'vector_store_ids'"),
	}).nullish(),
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

export const assistantBody = object({
	...settings,
	model: z.string().min(1),
	name: z.string().nullish(),
	description: z.string().nullish(),
	tool_resources: toolResources,
	// An exported assistant is taken as it is, so that clients can keep its ID.
	id: z
		.string()
		.regex(/^asst_[\w-]{1,64}$/, "it must be 'asst_' and then letters or digits")
		.optional(),
	object: z.literal('assistant').optional(),
	created_at: z.number().optional(),
});

const detail = z.enum(['auto', 'low', 'high']).nullish();
const text = z.string().regex(/\S/, 'it must not be empty');
const part = z.discriminatedUnion('type', [
	object({ type: z.literal('text'), text }),
	object({ type: z.literal('image_url'), image_url: object({ url: z.string().url(), detail }) }),
	object({ type: z.literal('image_file'), image_file: object({ file_id: z.string(), detail }) }),
]);

export const messageBody = object({
	role: z.enum(['user', 'assistant']),
	content: z.preprocess(
		(value) => (typeof value === 'string' ? [{ type: 'text', text: value }] : value),
		z.array(part).min(1),
	),
	attachments: lacking("Name the files or their vector store in the thread's 'tool_resources'"),
	metadata,
}).refine(({ role, content }) => role === 'user' || content.every(({ type }) => type === 'text'), {
	message: "only a user's message can hold an image",
	path: ['content'],
});

export const threadBody = object({
	messages: z.array(messageBody).nullish(),
	tool_resources: toolResources,
	metadata,
});

const stream = z.literal(false).nullish();

export const runBody = object({
	...settings,
	assistant_id: z.string(),
	model: z.string().nullish(),
	additional_instructions: z.string().nullish(),
	additional_messages: z.array(messageBody).nullish(),
	max_completion_tokens: z.number().int().min(16).nullish(),
	max_prompt_tokens: lacking('Leave it out'),
	parallel_tool_calls: z.boolean().nullish(),
	tool_choice: z
		.union([
			z.enum(['none', 'auto', 'required']),
			object({ type: z.enum(['code_interpreter', 'file_search']) }),
			object({ type: z.literal('function'), function: object({ name: z.string() }) }),
		])
		.nullish(),
	truncation_strategy: object({
		type: z.literal('auto'),
		last_messages: z.null().optional(),
	}).nullish(),
	stream,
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
	run_id: z.string().optional(),
});

export type AssistantBody = z.infer<typeof assistantBody>;
export type MessageBody = z.infer<typeof messageBody>;
export type ThreadBody = z.infer<typeof threadBody>;
export type RunBody = z.infer<typeof runBody>;
export type OutputsBody = z.infer<typeof outputsBody>;
export type ListQuery = z.infer<typeof listQuery>;

export function parse<T>(schema: z.ZodType<T, z.ZodTypeDef, unknown>, value: unknown): T {
	const result = schema.safeParse(value);
	if (result.success) return result.data;
	const [issue] = result.error.issues;
	const at = (...more: string[]) => [...(issue?.path ?? []), ...more].join('.');
	if (issue?.code === 'unrecognized_keys') {
		const param = at(...issue.keys.slice(0, 1));
		throw invalid(`Unknown parameter: '${param}'.`, param);
	}
	if (issue?.code === 'invalid_type' && issue.received === 'undefined')
		throw invalid(`Missing required parameter: '${at()}'.`, at());
	throw invalid(`Invalid '${at()}': ${issue?.message}.`, at());
}
