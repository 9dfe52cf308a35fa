import { Problem } from '../input/problem';
import { isRecord, type JsonRecord } from '../input/values';

export interface JsonResponse {
	status: number;
	body: JsonRecord;
}

/** A request that is turned down. */
export const refusal = (
	status: number,
	message: string,
	code: string | null = null,
	param: string | null = null,
) => new Problem(message, 'Correct the request.', { refusal: { status, code, param } });

/** A problem in the form in which OpenAI's SDKs read an error. Any other error is thrown on. */
export function toErrorResponse(error: unknown): JsonResponse {
	if (!(error instanceof Problem)) throw error;
	if (!isRecord(error.details.refusal))
		return toErrorResponse(invalidRequest(`${error.message}. ${error.fix}`));
	const { status, code, param } = error.details.refusal;
	const type = status === 500 ? 'server_error' : 'invalid_request_error';
	return { status: Number(status), body: { error: { message: error.message, type, param, code } } };
}

export const invalidRequest = (message: string, param: string | null = null) =>
	refusal(400, message, null, param);

export const notFound = (kind: string, id: string) =>
	refusal(404, `No ${kind} found with id '${id}'.`);

export const unsupported = (message: string) => refusal(501, message, 'unsupported_endpoint');

export const headersFor = ({ status }: JsonResponse): Record<string, string> => ({
	'content-type': 'application/json; charset=utf-8',
	// Without these two, the SDKs poll every five seconds and send a 501 twice more.
	'openai-poll-after-ms': '500',
	...(status === 501 && { 'x-should-retry': 'false' }),
});
