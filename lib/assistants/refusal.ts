import type { JsonRecord } from '../input/values';

export interface Reply {
	status: number;
	body: JsonRecord;
}

/** A request that is turned down, in the form in which OpenAI's SDKs read an error. */
export class Refusal extends Error {
	constructor(
		readonly status: number,
		message: string,
		readonly code: string | null = null,
		readonly param: string | null = null,
	) {
		super(message);
	}

	get reply(): Reply {
		const { status, message, code, param } = this;
		const type = status === 500 ? 'server_error' : 'invalid_request_error';
		return { status, body: { error: { message, type, param, code } } };
	}
}

export const invalid = (message: string, param: string | null = null) =>
	new Refusal(400, message, null, param);

export const notFound = (kind: string, id: string) =>
	new Refusal(404, `No ${kind} found with id '${id}'.`);

export const unsupported = (message: string) => new Refusal(501, message, 'unsupported_endpoint');

export const headersFor = ({ status }: Reply): Record<string, string> => ({
	'content-type': 'application/json; charset=utf-8',
	// Without these two, the SDKs poll every five seconds and send a 501 twice more.
	'openai-poll-after-ms': '500',
	...(status === 501 && { 'x-should-retry': 'false' }),
});
