import type { ErrorFacts } from './readError';

type ErrorTest = (facts: ErrorFacts) => boolean;

const statusOf = ({ innerStatus, status }: ErrorFacts) => innerStatus ?? status ?? 0;

const hasStatus =
	(...statuses: number[]): ErrorTest =>
	(facts) =>
		statuses.includes(statusOf(facts));
const codeMatches =
	(pattern: RegExp): ErrorTest =>
	({ code = '', type = '' }) =>
		pattern.test(code) || pattern.test(type);
const messageMatches =
	(pattern: RegExp): ErrorTest =>
	({ code = '', message }) =>
		pattern.test(`${code} ${message}`);
const paramMatches =
	(pattern: RegExp): ErrorTest =>
	({ param = '' }) =>
		pattern.test(param);
const lacksEndpoint =
	(path: RegExp): ErrorTest =>
	({ status, url = '' }) =>
		[404, 405, 501].includes(status ?? 0) && path.test(url);

const hasServerStatus: ErrorTest = (facts) => {
	const status = statusOf(facts);
	// 501 and 505 say that the server lacks something, which no retry changes.
	if (status === 501 || status === 505) return false;
	return status >= 500 || status === 408 || status === 498;
};
const hasServerCode = codeMatches(
	/server_error|overloaded|^api_error$|internal|unavailable|upstream|timeout/i,
);
const hasRateLimitCode = codeMatches(
	/rate_limit|slow_down|too_many_requests|RESOURCE_EXHAUSTED|throttl|no_capacity/i,
);

/** An error inside a stream or a response has no status of its own, so its code stands in for one. */
const isServerSideError: ErrorTest = (facts) =>
	statusOf(facts) < 400 ? hasServerCode(facts) : hasServerStatus(facts);

const isTransient: ErrorTest = (facts) =>
	isServerSideError(facts) ||
	statusOf(facts) === 429 ||
	(statusOf(facts) < 400 && hasRateLimitCode(facts));

/**
 * For words that a server may also use of its own troubles, as in "Failed to store call_id 7". They
 * count only where the status does not say that the error is transient.
 */
const unlessTransient =
	(...tests: ErrorTest[]): ErrorTest =>
	(facts) =>
		!isTransient(facts) && tests.some((test) => test(facts));

const namesBadFile: ErrorTest = ({ url = '', message }) =>
	url.endsWith('/responses') &&
	/\bFiles? .{0,200}(not found|expired)|No such File|unsupported (file|MIME) type/i.test(message);

/** Gemini words a limit per minute like an empty account, but says how long to wait. */
const isOverQuota: ErrorTest = ({ message, retryAfterMs }) =>
	retryAfterMs === undefined && /exceeded your current quota/i.test(message);

/** No pause helps a request that is larger than a whole minute's allowance. */
const exceedsAllowance: ErrorTest = ({ message }) => {
	const [, limit, requested] = /Limit:? (\d+),.{0,40}?Requested:? ~?(\d+)/i.exec(message) ?? [];
	return Number(requested) > Number(limit);
};

/**
 * Each kind of error, and the tests of which one is enough. The first row that fits wins. Gateways and
 * local servers report a refusal as a 500 or a 429, so a code or a vendor's exact sentence counts under
 * any status. Looser words belong in `unlessTransient`.
 */
const TESTS_BY_KIND = {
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
		hasStatus(402),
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
		hasStatus(413),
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
		unlessTransient(
			paramMatches(/connector_id$/),
			messageMatches(/connector(_id|s).{0,80}(deprecated|not supported)/i),
		),
	],
	model_ended: [
		codeMatches(/model_(decommissioned|deprecated|retired)|ModelDeprecated|ModelRetired/i),
		unlessTransient(
			messageMatches(
				/\bmodel\b.{0,100} (has been|was|is) (deprecated|decommissioned|retired|shut down)/i,
			),
			messageMatches(/\bmodel\b.{0,100} (is no longer available|has reached (its |the )?end of)/i),
		),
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
	missing_item: [
		messageMatches(/Items are not persisted/i),
		unlessTransient(messageMatches(/\bItem with id .{1,500} not found/i)),
	],
	duplicate_item: [
		messageMatches(/Duplicate item found/i),
		unlessTransient(messageMatches(/Duplicate .{0,20}call_id|ids must be unique/i)),
	],
	no_encrypted_reasoning: [messageMatches(/Encrypted content is not supported/i)],
	stale_items: [
		codeMatches(/invalid_encrypted_content|container_expired/),
		messageMatches(/Invalid .?signature.? in .?thinking|(corrupted|invalid) thought.signature/i),
		messageMatches(/created under a different .{0,20}resource/i),
		unlessTransient(
			messageMatches(/\bcontainer\b.{0,300}\b(expired|not found|not running)|\bexpired container/i),
			messageMatches(/encrypted.content.{0,300}(could not be|invalid)|(not|failed to) decrypt/i),
		),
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
		messageMatches(/Failed to download image|not .{0,20}valid image/i),
		messageMatches(
			/image input is not supported|does not support (image|vision)|support image input/i,
		),
		unlessTransient(
			messageMatches(/(Error|Timeout) while downloading|Failed to download file/i),
			namesBadFile,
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
		messageMatches(
			/Invalid value: '(in|out)put_text'|untagged enum ModelInput|Invalid type for 'input'/,
		),
		messageMatches(/(unknown|unsupported) (input )?item type|Cannot determine type of 'item'/i),
		messageMatches(/content blocks must be non-empty/i),
		messageMatches(
			/tool.call.id.{0,80}(must be|should match|too long)|tool_use\.id: String should/i,
		),
		unlessTransient(
			paramMatches(/^input[[.]\d/),
			messageMatches(/\binput(\[\d+\]|\.\d+\b)|'body', 'input'|\bbody\.input\b/),
			messageMatches(/\b(reasoning|input) items?\b|item_reference|\bcall_id\b|\bmessages[[.]\d/i),
			messageMatches(/\bmessage\b.{0,60}must not be empty/i),
		),
	],

	model_missing: [
		messageMatches(/model_not_found|DeploymentNotFound|not a valid model ID/),
		unlessTransient(messageMatches(/\bmodel:? \S+ (does not exist|(is |was )?not found)/i)),
	],
	needs_project: [unlessTransient(messageMatches(/OpenAI-Project|project header/i))],
	bad_key: [
		hasStatus(401),
		codeMatches(/invalid_api_key/i),
		unlessTransient(messageMatches(/invalid_api_key|Incorrect API key|API key not valid/i)),
	],
	forbidden: [hasStatus(403, 407)],
	rate_limit: [
		hasStatus(429),
		hasRateLimitCode,
		messageMatches(/^\w* ?Rate limit (reached|exceeded|is exceeded)/i),
	],
	busy: [hasStatus(409)],
	no_conversations: [lacksEndpoint(/\/conversations$/)],
	no_batches: [lacksEndpoint(/\/batches$/)],
	server: [
		isServerSideError,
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
	not_found: [hasStatus(404)],
} satisfies Record<string, ErrorTest[]>;

/** `refused` is any other error: the server does not take the request as it is. */
export type ErrorKind = keyof typeof TESTS_BY_KIND | 'refused';

const KINDS = Object.keys(TESTS_BY_KIND) as Array<keyof typeof TESTS_BY_KIND>;

/** The one place that reads a server's words. Retry, repair and advice follow from the kind. */
export const classifyError = (facts: ErrorFacts): ErrorKind =>
	KINDS.find((kind) => TESTS_BY_KIND[kind].some((test: ErrorTest) => test(facts))) ?? 'refused';
