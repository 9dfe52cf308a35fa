import { createHash, timingSafeEqual } from 'node:crypto';

import { isRecord, readId, recordOr, stringOr, type JsonRecord } from '../input/values';
import { invalid, refusal, unsupported } from './refusal';

const ROUTES = {
	createAssistant: 'POST /assistants',
	createThread: 'POST /threads',
	addMessage: 'POST /threads/{thread}/messages',
	listMessages: 'GET /threads/{thread}/messages',
	createRun: 'POST /threads/{thread}/runs',
	getRun: 'GET /threads/{thread}/runs/{run}',
	submitToolOutputs: 'POST /threads/{thread}/runs/{run}/submit_tool_outputs',
};

type Operation = keyof typeof ROUTES;

const OPERATIONS = Object.keys(ROUTES) as Operation[];

/** What a client asks for. An ID is empty where the request names no such object. */
export interface ApiRequest {
	operation: Operation;
	assistant_id: string;
	thread_id: string;
	run_id: string;
	query: JsonRecord;
	body: JsonRecord;
}

const digest = (text: string) => createHash('sha256').update(text).digest();

export function checkToken(authorization: unknown, token: unknown): void {
	const [, given] = /^Bearer\s+(\S.*)$/i.exec(stringOr(authorization)) ?? [];
	const expected = readId(token).replace(/^Bearer\s+/i, '');
	if (expected && given && timingSafeEqual(digest(given), digest(expected))) return;
	throw refusal(
		401,
		"Incorrect API key provided. Use the token of this endpoint's credential in n8n.",
		'invalid_api_key',
	);
}

/** `path` is what follows the base URL. */
export function readRequest(
	method: string,
	path: string,
	query: JsonRecord,
	body: unknown,
): ApiRequest {
	const asked = `${method} ${path}`;
	for (const operation of OPERATIONS) {
		const pattern = ROUTES[operation].replaceAll(/\{(\w+)\}/g, '(?<$1>[^/]+)');
		const match = new RegExp(`^${pattern}$`).exec(asked);
		if (!match) continue;
		if (!isRecord(body ?? {})) throw invalid('The request body must be a JSON object.');
		const fields = recordOr(body);
		if (fields.stream === true)
			throw unsupported('This endpoint does not stream. Create the run, and poll it.');
		return {
			operation,
			assistant_id: stringOr(operation === 'createAssistant' ? fields.id : fields.assistant_id),
			thread_id: match.groups?.thread ?? '',
			run_id: match.groups?.run ?? '',
			query,
			body: fields,
		};
	}
	throw unsupported(
		`This endpoint does not serve ${asked}. It serves ${Object.values(ROUTES).join(', ')}.`,
	);
}
