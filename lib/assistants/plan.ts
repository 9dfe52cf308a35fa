// From a request and the rows that it names to the reply, the row to write, and the model's turn.
import type { JsonRecord } from '../input/values';
import * as bodies from './bodies';
import { parse } from './bodies';
import { addMessage, pageOf } from './messages';
import { answerTo, invalid, type HttpAnswer } from './refusal';
import type { ApiRequest } from './request';
import { assertIdle, describeRun, expireRun, findRun, startRun, submitOutputs } from './runs';
import { load, newId, toRow, type Row, type Run, type StoredThread } from './state';
import { applyResult, turnFor, type ModelTurn } from './turn';

export interface Plan {
	reply: HttpAnswer;
	/** To be written before the reply goes out. Revision 1 is a new row. */
	row?: Row;
	/** To be taken after the reply has gone out. */
	turn?: ModelTurn;
}

const ok = (body: JsonRecord): HttpAnswer => ({ status: 200, body });

function createAssistant({ body }: ApiRequest, rows: readonly JsonRecord[], now: number): Plan {
	const fields = parse(bodies.assistantBody, body);
	const { id = newId('asst'), created_at = now } = fields;
	if (rows.some(({ object_id }) => object_id === id))
		throw invalid(
			`The assistant '${id}' exists. To replace it, delete its row in n8n first.`,
			'id',
		);
	const assistant = {
		name: null,
		description: null,
		instructions: null,
		temperature: 1,
		top_p: 1,
		response_format: 'auto' as const,
		...fields,
		id,
		object: 'assistant' as const,
		created_at,
		tools: fields.tools ?? [],
		tool_resources: fields.tool_resources ?? {},
		metadata: fields.metadata ?? {},
	};
	return { reply: ok(assistant), row: toRow(assistant, 1) };
}

function createThread({ body }: ApiRequest, now: number): Plan {
	const { messages, metadata, tool_resources } = parse(bodies.threadBody, body);
	const shown = {
		id: newId('thread'),
		object: 'thread',
		created_at: now,
		tool_resources: tool_resources ?? {},
		metadata: metadata ?? {},
	};
	const thread = { ...shown, conversation_id: '', unsent: [], messages: [], runs: [], setups: [] };
	for (const message of messages ?? []) addMessage(thread, message, now);
	return { reply: ok(shown), row: toRow(thread, 1) };
}

function decide(request: ApiRequest, rows: readonly JsonRecord[], now: number): Plan {
	const { operation, body } = request;
	if (operation === 'createAssistant') return createAssistant(request, rows, now);
	if (operation === 'createThread') return createThread(request, now);

	const { value: thread, revision } = load(rows, 'thread', request.thread_id);
	expireRun(thread, now);
	const changed = (shown: JsonRecord) => ({ reply: ok(shown), row: toRow(thread, revision + 1) });
	const running = (run: Run) => ({
		...changed(describeRun(thread, run)),
		turn: turnFor(thread, run, operation === 'createRun'),
	});
	switch (operation) {
		case 'listMessages':
			return { reply: ok(pageOf(thread, parse(bodies.listQuery, request.query))) };
		case 'getRun':
			return { reply: ok(describeRun(thread, findRun(thread, request.run_id))) };
		case 'addMessage':
			assertIdle(thread, 'message');
			return changed(addMessage(thread, parse(bodies.messageBody, body), now));
		case 'createRun': {
			const fields = parse(bodies.runBody, body);
			const assistant = load(rows, 'assistant', fields.assistant_id).value;
			assertIdle(thread, 'run');
			return running(startRun(thread, assistant, fields, now));
		}
		case 'submitToolOutputs': {
			const run = findRun(thread, request.run_id);
			submitOutputs(thread, run, parse(bodies.outputsBody, body), now);
			return running(run);
		}
	}
}

/** `now` is in seconds. */
export function planRequest(request: ApiRequest, rows: readonly JsonRecord[], now: number): Plan {
	try {
		return decide(request, rows, now);
	} catch (error) {
		return { reply: answerTo(error) };
	}
}

/** The thread's row after the turn that was planned with `row`. */
export function finishTurn(row: Row, result: JsonRecord, now: number): Row {
	const thread: StoredThread = load([{ ...row }], 'thread', row.object_id).value;
	applyResult(thread, thread.runs.at(-1) as Run, result, now);
	return toRow(thread, row.revision + 1);
}
