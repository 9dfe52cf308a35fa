import { createHash, timingSafeEqual } from 'node:crypto';

import { isRecord, readId, recordOr, stringOr, type JsonRecord } from '../input/values';
import { invalidRequest, refusal, unsupported } from './refusal';

const ROUTES = {
	createAssistant: 'POST /assistants',
	listAssistants: 'GET /assistants',
	getAssistant: 'GET /assistants/{assistant}',
	updateAssistant: 'POST /assistants/{assistant}',
	deleteAssistant: 'DELETE /assistants/{assistant}',
	createThread: 'POST /threads',
	createThreadAndRun: 'POST /threads/runs',
	getThread: 'GET /threads/{thread}',
	updateThread: 'POST /threads/{thread}',
	deleteThread: 'DELETE /threads/{thread}',
	addMessage: 'POST /threads/{thread}/messages',
	listMessages: 'GET /threads/{thread}/messages',
	getMessage: 'GET /threads/{thread}/messages/{message}',
	updateMessage: 'POST /threads/{thread}/messages/{message}',
	deleteMessage: 'DELETE /threads/{thread}/messages/{message}',
	createRun: 'POST /threads/{thread}/runs',
	listRuns: 'GET /threads/{thread}/runs',
	getRun: 'GET /threads/{thread}/runs/{run}',
	updateRun: 'POST /threads/{thread}/runs/{run}',
	cancelRun: 'POST /threads/{thread}/runs/{run}/cancel',
	submitToolOutputs: 'POST /threads/{thread}/runs/{run}/submit_tool_outputs',
	listSteps: 'GET /threads/{thread}/runs/{run}/steps',
	getStep: 'GET /threads/{thread}/runs/{run}/steps/{step}',
};

type ApiOperation = keyof typeof ROUTES;

const OPERATIONS = Object.keys(ROUTES) as ApiOperation[];

/** What a client asks for. An ID is empty where the request names no such object. */
export interface ApiRequest {
	operation: ApiOperation;
	assistant_id: string;
	thread_id: string;
	run_id: string;
	message_id: string;
	step_id: string;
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
	const requestLine = `${method} ${path}`;
	for (const operation of OPERATIONS) {
		const pattern = ROUTES[operation].replaceAll(/\{(\w+)\}/g, '(?<$1>[^/]+)');
		const match = new RegExp(`^${pattern}$`).exec(requestLine);
		if (!match) continue;
		if (!isRecord(body ?? {})) throw invalidRequest('The request body must be a JSON object.');
		const fields = recordOr(body);
		const { assistant, thread = '', run = '', message = '', step = '' } = match.groups ?? {};
		const idInBody = operation === 'createAssistant' ? fields.id : fields.assistant_id;
		return {
			operation,
			assistant_id: assistant ?? stringOr(idInBody),
			thread_id: thread,
			run_id: run,
			message_id: message,
			step_id: step,
			query,
			body: fields,
		};
	}
	throw unsupported(
		`This endpoint does not serve ${requestLine}. It serves assistants, threads, messages, runs and run steps. Send other requests, such as for files and vector stores, to the provider.`,
	);
}

/** A workflow with version 1 of the trigger loads only the rows that a request names, and answers once. */
export function assertServedByVersion1({ operation, body }: ApiRequest): void {
	if (operation !== 'listAssistants' && body.stream !== true) return;
	throw unsupported(
		`This copy of the workflow does not serve ${body.stream ? 'streamed runs' : ROUTES[operation]}. Import the template assistants-endpoint.json again: it reads the same table.`,
	);
}
