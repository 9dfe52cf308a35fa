import { readText, recordOr, type JsonRecord } from '../../input/values';
import { parseErrorBody, type ErrorFacts } from './readError';
import { readRetryAfter } from './retry';

const MAX_CAUSES = 8;

/** An error and its causes, outermost first. */
function chainOf(error: unknown): JsonRecord[] {
	const chain: JsonRecord[] = [];
	for (let link = error; link && chain.length < MAX_CAUSES;) {
		const fields = typeof link === 'object' ? recordOr(link) : { message: link };
		chain.push(fields);
		link = fields.cause ?? [fields.errors].flat()[0];
	}
	return chain;
}

/** By the code or name of any cause: our code for it, and how its message starts. */
const NETWORK: Array<[sign: RegExp, code: string, lead: string]> = [
	[/^Ssrf/, 'blocked', "n8n's network rules do not allow this server"],
	[
		/CERT|^UNABLE_TO_|^INVALID_(CA|PURPOSE)$|^HOSTNAME_MISMATCH$/,
		'certificate',
		"The server's certificate is not trusted",
	],
	[/^EPROTO$|^ERR_(SSL|TLS)_/, 'handshake', 'No secure connection could be made to the server'],
	[/^ENOTFOUND$/, 'unknown_host', 'The server cannot be reached'],
	[
		/^(ECONNREFUSED|EAI_AGAIN|EHOSTUNREACH|ENETUNREACH|EADDRNOTAVAIL|UND_ERR_CONNECT_TIMEOUT)$/,
		'unreachable',
		'The server cannot be reached',
	],
	[/^(APIConnection)?TimeoutError$/, 'timeout', 'The server did not answer in time'],
	[
		/^(E[A-Z]+|UND_ERR_(SOCKET|CLOSED|DESTROYED|RES_\w+)|ERR_STREAM_\w+|Z_BUF_ERROR|HPE_\w+)$/,
		'connection_lost',
		'The connection to the server was lost',
	],
];

/** The fault in an error of the network, or `undefined` for any other error. */
export function networkFacts(error: unknown): ErrorFacts | undefined {
	const chain = chainOf(error);
	for (const [sign, code, lead] of NETWORK) {
		const cause = chain.findLast((link) =>
			[link.code, link.name].some((word) => sign.test(readText(word))),
		);
		if (!cause) continue;
		const reason = readText(cause.message).trim() || readText(cause.code);
		return { message: `${lead}: ${reason}`, code };
	}
	return undefined;
}

/** An error inside a reply has no status. LangChain gives it the server's code as its name. */
function failedReply({ message, code, name }: JsonRecord = {}): ErrorFacts {
	const facts = parseErrorBody(message);
	const named = [code, name].map(readText).find((word) => /^[a-z]+(_[a-z]+)+$/.test(word));
	return named ? { ...facts, code: facts.code ?? named } : facts;
}

/** The fault in whatever another vendor's client threw. */
export function parseThrownError(error: unknown): ErrorFacts {
	const chain = chainOf(error);
	const statusOf = (link: JsonRecord) =>
		[link.status, link.statusCode, link.status_code, link.httpCode, recordOr(link.response).status]
			.map(Number)
			.find((status) => status >= 400 && status < 600);
	const refusal = chain.findLast(statusOf);
	if (!refusal) return networkFacts(error) ?? failedReply(chain.findLast((link) => link.message));

	const facts = parseErrorBody(refusal.error ?? refusal.message);
	const { headers } = refusal;
	const isIterable = Symbol.iterator in recordOr(headers);
	const named = isIterable ? Object.fromEntries(headers as Headers) : recordOr(headers);
	return {
		...facts,
		status: statusOf(refusal),
		requestId: readText(refusal.requestID ?? refusal.request_id) || undefined,
		retryAfterMs: readRetryAfter(named) ?? facts.retryAfterMs,
	};
}
