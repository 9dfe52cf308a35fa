import type { ErrorFacts } from './readError';

type Sign = (facts: ErrorFacts) => boolean;

const statusOf = ({ innerStatus, status }: ErrorFacts) => innerStatus ?? status ?? 0;

const status =
	(...statuses: number[]): Sign =>
	(facts) =>
		statuses.includes(statusOf(facts));
const codeMatches =
	(pattern: RegExp): Sign =>
	({ code = '', type = '' }) =>
		pattern.test(code) || pattern.test(type);
const messageMatches =
	(pattern: RegExp): Sign =>
	({ code = '', message }) =>
		pattern.test(`${code} ${message}`);
const paramMatches =
	(pattern: RegExp): Sign =>
	({ param = '' }) =>
		pattern.test(param);
const lacksEndpoint =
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
	blocked: [codeMatches(/^blocked$/)],
	certificate: [codeMatches(/^certificate$/)],
	handshake: [codeMatches(/^handshake$/)],
	unknown_host: [codeMatches(/^unknown_host$/)],
	unreachable: [codeMatches(/^unreachable$/)],
	connection_lost: [codeMatches(/^connection_lost$/)],
	timeout: [codeMatches(/^timeout$/)],
	redirect: [codeMatches(/^redirect$/)],

	out_of_credit: [
		codeMatches(/insufficient_quota|(spend|usage|hard)_limit|credit|billing|budget_exceeded/),
		status(402),
		messageMatches(
			/credit balance is too low|insufficient (balance|credits)|budget has been exceeded/i,
		),
		messageMatches(/used all available credits|reached (its|your) (monthly )?spending limit/i),
		isOverQuota,
	],
	context_too_long: [
		codeMatches(/context_length_exceeded|exceed_context_size|context_window_exceeded/),
		messageMatches(
			/maximum (context|prompt|model) length|(prompt|input) is too long|ContextWindowExceeded/i,
		),
		messageMatches(
			/exceeds? (the|its) (available |model's )?context|context size has been exceeded/i,
		),
		messageMatches(
			/input token count .{0,20}exceeds|context length of only|greater than the context length/i,
		),
	],
	request_too_large: [
		status(413),
		messageMatches(/Request (entity )?too large/i),
		exceedsAllowance,
	],
	model_slip: [
		codeMatches(/^(tool_use_failed|json_validate_failed|output_parse_failed)$/),
		messageMatches(
			/error parsing tool call|MALFORMED_FUNCTION_CALL|Failed to parse tool call arguments/i,
		),
	],
	no_connectors: [
		paramMatches(/connector_id$/),
		messageMatches(/connector(_id|s).{0,80}(deprecated|not supported)/i),
	],
	model_ended: [
		codeMatches(/model_(decommissioned|deprecated|retired)|ModelDeprecated|ModelRetired/i),
		messageMatches(
			/\bmodel\b.{0,100} (has been|was|is) (deprecated|decommissioned|retired|shut down)/i,
		),
		messageMatches(/\bmodel\b.{0,100} (is no longer available|has reached (its |the )?end of)/i),
	],
	filtered: [
		codeMatches(
			/content_filter|content_policy|ResponsibleAIPolicy|moderation_blocked|^invalid_prompt$/i,
		),
	],

	open_call: [
		messageMatches(/No (tool )?output found for|approval requests? do(es)? not have an approval/i),
		messageMatches(/tool_use.{0,2} ids were found without|must be followed by tool messages/i),
	],
	orphan_result: [
		messageMatches(
			/No tool call found for|unexpected .?tool_use_id|must be a response to a prece+ding/i,
		),
	],
	broken_turn: [messageMatches(/was provided without its required/i)],
	missing_item: [messageMatches(/Items are not persisted|\bItem with id .{1,500} not found/i)],
	duplicate_item: [
		messageMatches(/Duplicate item found|Duplicate .{0,20}call_id|ids must be unique/i),
	],
	no_encrypted_reasoning: [messageMatches(/Encrypted content is not supported/i)],
	stale_items: [
		codeMatches(/invalid_encrypted_content|container_expired/),
		messageMatches(/\bcontainer\b.{0,300}\b(expired|not found|not running)|\bexpired container/i),
		messageMatches(/encrypted.content.{0,300}(could not be|invalid)|(not|failed to) decrypt/i),
		messageMatches(/Invalid .?signature.? in .?thinking|(corrupted|invalid) thought.signature/i),
		messageMatches(/created under a different .{0,20}resource/i),
	],
	files_in_result: [
		messageMatches(/Output of tool call should be|only allowed for messages with role .user/i),
		messageMatches(
			/\b(tool|function)[ _](call[ _])?(message|output|result)s?\b.{0,60}must be (a )?(str|text)/i,
		),
		messageMatches(/input\[\d+\]\.output'?: expected (a )?string/i),
	],
	bad_file: [
		codeMatches(
			/invalid_(image|base64|file)|image_(parse_error|file_not_found)|unsupported_(file|image)/,
		),
		messageMatches(
			/(Error|Timeout) while downloading|Failed to download (image|file)|not .{0,20}valid image/i,
		),
		messageMatches(
			/image input is not supported|does not support (image|vision)|support image input/i,
		),
		(facts) =>
			/\/responses$/.test(facts.url ?? '') &&
			/\bFiles? .{0,200}(not found|expired)|No such File|unsupported (file|MIME) type/i.test(
				facts.message,
			),
	],
	previous_response_missing: [messageMatches(/previous_response_not_found/)],
	conversation_missing: [
		messageMatches(/Conversation with id .* not found|Invalid 'conversation(_id)?'/i),
	],
	conversation_locked: [messageMatches(/conversation_locked/)],
	two_memories: [messageMatches(/mutually_exclusive_parameters/)],
	bad_schema: [messageMatches(/invalid_function_parameters/)],
	bad_item: [
		paramMatches(/^input[[.]\d/),
		messageMatches(/\binput(\[\d+\]|\.\d+\b)|'body', 'input'|\bbody\.input\b/),
		messageMatches(
			/Invalid value: '(in|out)put_text'|untagged enum ModelInput|Invalid type for 'input'/,
		),
		messageMatches(/(unknown|unsupported) (input )?item type|Cannot determine type of 'item'/i),
		messageMatches(/\b(reasoning|input) items?\b|item_reference|\bcall_id\b|\bmessages[[.]\d/i),
		messageMatches(/content blocks must be non-empty|\bmessage\b.{0,60}must not be empty/i),
		messageMatches(
			/tool.call.id.{0,80}(must be|should match|too long)|tool_use\.id: String should/i,
		),
	],

	model_missing: [
		messageMatches(/model_not_found|DeploymentNotFound|not a valid model ID/),
		messageMatches(/\bmodel:? \S+ (does not exist|(is |was )?not found)/i),
	],
	needs_project: [messageMatches(/OpenAI-Project|project header/i)],
	bad_key: [status(401), messageMatches(/invalid_api_key|Incorrect API key|API key not valid/i)],
	forbidden: [status(403, 407)],
	rate_limit: [
		status(429),
		codeMatches(/rate_limit|slow_down|too_many_requests|RESOURCE_EXHAUSTED|throttl|no_capacity/i),
		messageMatches(/^\w* ?Rate limit (reached|exceeded|is exceeded)/i),
	],
	busy: [status(409)],
	no_conversations: [lacksEndpoint(/\/conversations$/)],
	no_batches: [lacksEndpoint(/\/batches$/)],
	server: [
		(facts) => statusOf(facts) >= 500 && statusOf(facts) !== 501 && statusOf(facts) !== 505,
		status(408, 498),
		(facts) =>
			statusOf(facts) < 400 &&
			codeMatches(/server_error|overloaded|^api_error$|internal|unavailable|upstream|timeout/i)(
				facts,
			),
		codeMatches(/^(server_error|server_is_overloaded|vector_store_timeout)$/),
	],

	no_include: [
		paramMatches(/^include\b/),
		messageMatches(/['"`]include['"`]|\binclude\b.*not supported/),
	],
	no_store: [paramMatches(/^store$/), messageMatches(/['"`]store['"`]/)],
	not_downloadable: [messageMatches(/Not allowed to download/i)],
	bad_purpose: [
		paramMatches(/^purpose$/),
		messageMatches(/Invalid (value for )?'?purpose|purpose.{0,40}invalid/i),
	],
	wrong_address: [
		codeMatches(/^not_json$/),
		(facts) => lacksEndpoint(/\/(responses|models)$/)(facts) && !/\D/.test(facts.code ?? ''),
	],
	not_found: [status(404)],
} satisfies Record<string, Sign[]>;

/** `refused` is any other fault: the server does not take the request as it is. */
export type ErrorKind = keyof typeof SIGNS | 'refused';

const KINDS = Object.keys(SIGNS) as Array<keyof typeof SIGNS>;

/** The one place that reads a server's words. Retry, repair and advice follow from the kind. */
export const classifyError = (facts: ErrorFacts): ErrorKind =>
	KINDS.find((kind) => SIGNS[kind].some((sign: Sign) => sign(facts))) ?? 'refused';
