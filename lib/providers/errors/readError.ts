import sumBy from 'lodash/sumBy';

import { tryParseJson } from '../../input/json';
import { isList, isRecord, readText, recordOr, stringOr, withoutUnset } from '../../input/values';

/** What went wrong with a request, wherever it showed: the status, the body, a stream or the socket. */
export interface ErrorFacts {
	message: string;
	status?: number;
	/** The status that the body names. Behind a gateway, or inside a stream, it is the true one. */
	innerStatus?: number;
	code?: string;
	type?: string;
	param?: string;
	requestId?: string;
	url?: string;
	retryAfterMs?: number;
	/**
	 * A keep-alive connection broke as soon as it was used, so the server had most likely closed it
	 * before.
	 */
	wasIdle?: boolean;
}

const MAX_MESSAGE_LENGTH = 2000;
const MAX_WRAPPINGS = 6;

const UNIT_MS: Record<string, number> = { h: 3_600_000, m: 60_000, s: 1000 };
const AMOUNT = /(\d+(?:\.\d+)?) ?(ms|milli|[hms])[a-z]*/gi;
const PAUSE =
	/(?:try again|retry) (?:in|after) ((?:\d+(?:\.\d+)? ?(?:ms|[hms]|(?:millisecond|second|sec|minute|min|hour)s?)(?![a-z]) ?)+)/i;

/** The pause that a message asks for, as in "Please try again in 1m7.5s". */
function parseRetryDelay(message: string): number | undefined {
	const amounts = [...(PAUSE.exec(message)?.[1] ?? '').matchAll(AMOUNT)];
	if (amounts.length === 0) return undefined;
	return sumBy(amounts, ([, n, unit = '']) => Number(n) * (UNIT_MS[unit.toLowerCase()] ?? 1));
}

const isErrorBody = (value: unknown): boolean =>
	[value].flat().some((each) => {
		const { error, message, detail } = recordOr(each);
		return Boolean(error ?? message ?? detail);
	});

/** Gateways quote the provider's error body in their own message, as JSON or as Python prints it. */
function parseQuotedError(message: string): unknown {
	const json = tryParseJson(message.slice(message.indexOf('{'), message.lastIndexOf('}') + 1));
	if (isErrorBody(json)) return json;
	const python = /\{'error': \{.*?'message': (["'])((?:\\.|(?!\1).)+)\1/.exec(message)?.[2];
	if (python === undefined) return undefined;
	const field = (name: string) => new RegExp(`'${name}': '([^']+)'`).exec(message)?.[1];
	return { message: python, code: field('code'), type: field('type'), param: field('param') };
}

/** FastAPI's validation errors come as a list, each with the path of the field. */
function describeDetail(detail: unknown): string {
	if (!isList(detail)) return readText(detail);
	const describe = (entry: unknown) => {
		const { loc, msg } = recordOr(entry);
		return isList(loc) ? `${loc.join('.')}: ${readText(msg)}` : readText(entry);
	};
	return detail.map(describe).join('; ');
}

const asStatus = (value: unknown) =>
	/^[45]\d\d$/.test(readText(value)) ? Number(value) : undefined;

function unwrapError(body: unknown, depth: number): ErrorFacts {
	const outer = isList(body) && isErrorBody(body) ? body[0] : body;
	const error = isRecord(recordOr(outer).error) ? recordOr(outer).error : outer;
	const fields = isRecord(error) ? error : { message: error };
	const description = fields.message || fields.error || fields.detail;
	const own: ErrorFacts = {
		message: (description ? describeDetail(description) : readText(error)).slice(
			0,
			20 * MAX_MESSAGE_LENGTH,
		),
		innerStatus: asStatus(fields.code) ?? asStatus(fields.status ?? fields.status_code),
		code: readText(fields.code) || undefined,
		type: readText(fields.type) || stringOr(fields.status) || undefined,
		param: readText(fields.param) || undefined,
	};
	const wrapped =
		recordOr(fields.metadata).raw ||
		[fields.innererror, fields.inner_error, fields.error].find(isErrorBody) ||
		parseQuotedError(own.message);
	if (!wrapped || depth === MAX_WRAPPINGS) return own;
	const inner = unwrapError(wrapped, depth + 1);
	return { ...own, ...withoutUnset({ ...inner }), message: inner.message || own.message };
}

/** Reads an error body, down to its innermost cause. */
export function parseErrorBody(body: unknown): ErrorFacts {
	const facts = unwrapError(body, 0);
	const message = facts.message.slice(0, MAX_MESSAGE_LENGTH);
	return { ...facts, message, retryAfterMs: parseRetryDelay(message) };
}
