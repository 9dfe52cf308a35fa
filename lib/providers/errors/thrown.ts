import { readText, recordOr, type JsonRecord } from '../../input/values';
import { parseErrorBody, type ErrorFacts } from './readError';
import { readRetryAfter } from './retry';

const MAX_CAUSES = 8;

/** An error and its causes, outermost first. */
function listCauses(error: unknown): JsonRecord[] {
	const chain: JsonRecord[] = [];
	for (let link = error; link && chain.length < MAX_CAUSES;) {
		const fields = typeof link === 'object' ? recordOr(link) : { message: link };
		chain.push(fields);
		link = fields.cause ?? [fields.errors].flat()[0];
	}
	return chain;
}

interface NetworkError {
	/** Tested against the code and the name of each cause. */
	pattern: RegExp;
	code: string;
	summary: string;
}

/** The first match wins. */
const NETWORK_ERRORS: NetworkError[] = [
	{ pattern: /^Ssrf/, code: 'blocked', summary: "n8n's network rules do not allow this server" },
	{
		pattern: /CERT|^UNABLE_TO_|^INVALID_(CA|PURPOSE)$|^HOSTNAME_MISMATCH$/,
		code: 'certificate',
		summary: "The server's certificate is not trusted",
	},
	{
		pattern: /^EPROTO$|^ERR_(SSL|TLS)_/,
		code: 'handshake',
		summary: 'No secure connection could be made to the server',
	},
	{ pattern: /^ENOTFOUND$/, code: 'unknown_host', summary: 'The server cannot be reached' },
	{
		pattern:
			/^(ECONNREFUSED|EAI_AGAIN|EHOSTUNREACH|ENETUNREACH|EADDRNOTAVAIL|UND_ERR_CONNECT_TIMEOUT)$/,
		code: 'unreachable',
		summary: 'The server cannot be reached',
	},
	{
		pattern: /^(APIConnection)?TimeoutError$/,
		code: 'timeout',
		summary: 'The server did not answer in time',
	},
	{
		pattern:
			/^(E[A-Z]+|UND_ERR_(SOCKET|CLOSED|DESTROYED|RES_\w+)|ERR_STREAM_\w+|Z_BUF_ERROR|HPE_\w+)$/,
		code: 'connection_lost',
		summary: 'The connection to the server was lost',
	},
];

/** The facts of a network error, or `undefined` for any other error. */
export function parseNetworkError(error: unknown): ErrorFacts | undefined {
	const chain = listCauses(error);
	for (const { pattern, code, summary } of NETWORK_ERRORS) {
		const cause = chain.findLast((link) =>
			[link.code, link.name].some((word) => pattern.test(readText(word))),
		);
		if (!cause) continue;
		const reason = readText(cause.message).trim() || readText(cause.code);
		return { message: `${summary}: ${reason}`, code };
	}
	return undefined;
}

/** An error inside a reply has no status. LangChain gives it the server's code as its name. */
function parseInBandError({ message, code, name }: JsonRecord = {}): ErrorFacts {
	const facts = parseErrorBody(message);
	const named = [code, name].map(readText).find((word) => /^[a-z]+(_[a-z]+)+$/.test(word));
	return named ? { ...facts, code: facts.code ?? named } : facts;
}

/** The facts of whatever another vendor's client threw. */
export function parseThrownError(error: unknown): ErrorFacts {
	const chain = listCauses(error);
	const statusOf = (link: JsonRecord) =>
		[link.status, link.statusCode, link.status_code, link.httpCode, recordOr(link.response).status]
			.map(Number)
			.find((status) => status >= 400 && status < 600);
	const httpError = chain.findLast(statusOf);
	if (!httpError)
		return parseNetworkError(error) ?? parseInBandError(chain.findLast((link) => link.message));

	const facts = parseErrorBody(httpError.error ?? httpError.message);
	const { headers } = httpError;
	const isIterable = Symbol.iterator in recordOr(headers);
	const headersByName = isIterable ? Object.fromEntries(headers as Headers) : recordOr(headers);
	return {
		...facts,
		status: statusOf(httpError),
		requestId: readText(httpError.requestID ?? httpError.request_id) || undefined,
		retryAfterMs: readRetryAfter(headersByName) ?? facts.retryAfterMs,
	};
}
