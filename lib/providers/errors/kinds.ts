import type { ErrorFacts } from './readError';

type Sign = (facts: ErrorFacts) => boolean;

const statusOf = ({ innerStatus, status }: ErrorFacts) => innerStatus ?? status ?? 0;

const status =
	(...statuses: number[]): Sign =>
	(facts) =>
		statuses.includes(statusOf(facts));
const named =
	(pattern: RegExp): Sign =>
	({ code = '', type = '' }) =>
		pattern.test(code) || pattern.test(type);
const says =
	(pattern: RegExp): Sign =>
	({ code = '', message }) =>
		pattern.test(`${code} ${message}`);
const blames =
	(pattern: RegExp): Sign =>
	({ param = '' }) =>
		pattern.test(param);
const lacks =
	(path: RegExp): Sign =>
	({ status, url = '' }) =>
		[404, 405, 501].includes(status ?? 0) && path.test(url);

/** Gemini words a limit per minute like an empty account, but says how long to wait. */
const isOverQuota: Sign = ({ message, retryAfterMs }) =>
	retryAfterMs === undefined && /exceeded your current quota/i.test(message);

/** No pause helps a request that is larger than a whole minute's allowance. */
const exceedsAllowance: Sign = ({ message }) => {
	const [, limit, requested] = /Limit:? (\d+),.{0,40}?Requested:? ~?(\d+)/i.exec(message) ?? [];
	return Number(requested) > Number(limit);
};

/**
 * Each kind of fault, and the signs of which one is enough. The first row that fits wins, so causes
 * that a server may report under any status stand above the rows that go by status.
 */
const SIGNS = {
	blocked: [named(/^blocked$/)],
	certificate: [named(/^certificate$/)],
	handshake: [named(/^handshake$/)],
	unknown_host: [named(/^unknown_host$/)],
	unreachable: [named(/^unreachable$/)],
	connection_lost: [named(/^connection_lost$/)],
	timeout: [named(/^timeout$/)],
	redirect: [named(/^redirect$/)],

	out_of_credit: [
		named(/insufficient_quota|(spend|usage|hard)_limit|credit|billing|budget_exceeded/),
		status(402),
		says(/credit balance is too low|insufficient (balance|credits)|budget has been exceeded/i),
		says(/used all available credits|reached (its|your) (monthly )?spending limit/i),
		isOverQuota,
	],
	context_too_long: [
		named(/context_length_exceeded|exceed_context_size|context_window_exceeded/),
		says(/maximum (context|prompt|model) length|(prompt|input) is too long|ContextWindowExceeded/i),
		says(/exceeds? (the|its) (available |model's )?context|context size has been exceeded/i),
		says(
			/input token count .{0,20}exceeds|context length of only|greater than the context length/i,
		),
	],
	request_too_large: [status(413), says(/Request (entity )?too large/i), exceedsAllowance],
	model_slip: [
		named(/^(tool_use_failed|json_validate_failed|output_parse_failed)$/),
		says(/error parsing tool call|MALFORMED_FUNCTION_CALL|Failed to parse tool call arguments/i),
	],
	no_connectors: [
		blames(/connector_id$/),
		says(/connector(_id|s).{0,80}(deprecated|not supported)/i),
	],
	model_ended: [
		named(/model_(decommissioned|deprecated|retired)|ModelDeprecated|ModelRetired/i),
		says(/\bmodel\b.{0,100} (has been|was|is) (deprecated|decommissioned|retired|shut down)/i),
		says(/\bmodel\b.{0,100} (is no longer available|has reached (its |the )?end of)/i),
	],
	filtered: [
		named(/content_filter|content_policy|ResponsibleAIPolicy|moderation_blocked|^invalid_prompt$/i),
	],

	open_call: [
		says(/No (tool )?output found for|approval requests? do(es)? not have an approval/i),
		says(/tool_use.{0,2} ids were found without|must be followed by tool messages/i),
	],
	orphan_result: [
		says(/No tool call found for|unexpected .?tool_use_id|must be a response to a prece+ding/i),
	],
	broken_turn: [says(/was provided without its required/i)],
	missing_item: [says(/Items are not persisted|\bItem with id .{1,500} not found/i)],
	duplicate_item: [says(/Duplicate item found|Duplicate .{0,20}call_id|ids must be unique/i)],
	no_encrypted_reasoning: [says(/Encrypted content is not supported/i)],
	stale_items: [
		named(/invalid_encrypted_content|container_expired/),
		says(/\bcontainer\b.{0,300}\b(expired|not found|not running)|\bexpired container/i),
		says(/encrypted.content.{0,300}(could not be|invalid)|(not|failed to) decrypt/i),
		says(/Invalid .?signature.? in .?thinking|(corrupted|invalid) thought.signature/i),
		says(/created under a different .{0,20}resource/i),
	],
	files_in_result: [
		says(/Output of tool call should be|only allowed for messages with role .user/i),
		says(
			/\b(tool|function)[ _](call[ _])?(message|output|result)s?\b.{0,60}must be (a )?(str|text)/i,
		),
		says(/input\[\d+\]\.output'?: expected (a )?string/i),
	],
	bad_file: [
		named(
			/invalid_(image|base64|file)|image_(parse_error|file_not_found)|unsupported_(file|image)/,
		),
		says(
			/(Error|Timeout) while downloading|Failed to download (image|file)|not .{0,20}valid image/i,
		),
		says(/image input is not supported|does not support (image|vision)|support image input/i),
		(facts) =>
			/\/responses$/.test(facts.url ?? '') &&
			/\bFiles? .{0,200}(not found|expired)|No such File|unsupported (file|MIME) type/i.test(
				facts.message,
			),
	],
	previous_response_missing: [says(/previous_response_not_found/)],
	conversation_missing: [says(/Conversation with id .* not found|Invalid 'conversation(_id)?'/i)],
	conversation_locked: [says(/conversation_locked/)],
	two_memories: [says(/mutually_exclusive_parameters/)],
	bad_schema: [says(/invalid_function_parameters/)],
	bad_item: [
		blames(/^input[[.]\d/),
		says(/\binput(\[\d+\]|\.\d+\b)|'body', 'input'|\bbody\.input\b/),
		says(/Invalid value: '(in|out)put_text'|untagged enum ModelInput|Invalid type for 'input'/),
		says(/(unknown|unsupported) (input )?item type|Cannot determine type of 'item'/i),
		says(/\b(reasoning|input) items?\b|item_reference|\bcall_id\b|\bmessages[[.]\d/i),
		says(/content blocks must be non-empty|\bmessage\b.{0,60}must not be empty/i),
		says(/tool.call.id.{0,80}(must be|should match|too long)|tool_use\.id: String should/i),
	],

	model_missing: [
		says(/model_not_found|DeploymentNotFound|not a valid model ID/),
		says(/\bmodel:? \S+ (does not exist|(is |was )?not found)/i),
	],
	needs_project: [says(/OpenAI-Project|project header/i)],
	bad_key: [status(401), says(/invalid_api_key|Incorrect API key|API key not valid/i)],
	forbidden: [status(403, 407)],
	rate_limit: [
		status(429),
		named(/rate_limit|slow_down|too_many_requests|RESOURCE_EXHAUSTED|throttl|no_capacity/i),
		says(/^\w* ?Rate limit (reached|exceeded|is exceeded)/i),
	],
	busy: [status(409)],
	no_conversations: [lacks(/\/conversations$/)],
	no_batches: [lacks(/\/batches$/)],
	server: [
		(facts) => statusOf(facts) >= 500 && statusOf(facts) !== 501 && statusOf(facts) !== 505,
		status(408, 498),
		(facts) =>
			statusOf(facts) < 400 &&
			named(/server_error|overloaded|^api_error$|internal|unavailable|upstream|timeout/i)(facts),
		named(/^(server_error|server_is_overloaded|vector_store_timeout)$/),
	],

	no_include: [blames(/^include\b/), says(/['"`]include['"`]|\binclude\b.*not supported/)],
	no_store: [blames(/^store$/), says(/['"`]store['"`]/)],
	not_downloadable: [says(/Not allowed to download/i)],
	bad_purpose: [blames(/^purpose$/), says(/Invalid (value for )?'?purpose|purpose.{0,40}invalid/i)],
	wrong_address: [
		named(/^not_json$/),
		(facts) => lacks(/\/(responses|models)$/)(facts) && !/\D/.test(facts.code ?? ''),
	],
	not_found: [status(404)],
} satisfies Record<string, Sign[]>;

/** `refused` is any other fault: the server does not take the request as it is. */
export type ErrorKind = keyof typeof SIGNS | 'refused';

const KINDS = Object.keys(SIGNS) as Array<keyof typeof SIGNS>;

/** The one place that reads a server's words. Retry, repair and advice follow from the kind. */
export const kindOf = (facts: ErrorFacts): ErrorKind =>
	KINDS.find((kind) => SIGNS[kind].some((sign: Sign) => sign(facts))) ?? 'refused';
