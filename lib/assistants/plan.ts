// From a request and the rows that it names to the reply, the row to write, and the model's turn.
import { stringOr, type JsonRecord } from '../input/values';
import { updateAssistant, createAssistant } from './assistants';
import * as bodies from './bodies';
import { parseRequest, type RunBody, type ThreadBody } from './bodies';
import { buildStreamClosing, buildStreamOpening } from './events';
import { addMessage, deleteMessage, findMessage, messagesOf } from './messages';
import { getById, paginate } from './page';
import { toErrorResponse } from './refusal';
import type { EndpointReply } from './Relay';
import type { ApiRequest } from './request';
import { applyResult } from './result';
import { Rows, type Row } from './rows';
import * as runs from './runs';
import { assertIdle, describeRun, findRun } from './runs';
import { newId, type Assistant, type Run, type StoredThread } from './state';
import { stepsOf } from './steps';
import { buildModelTurn, type ModelTurn } from './turn';

export interface Plan {
	reply: EndpointReply;
	/** To be written before the reply goes out. Revision 1 is a new row. */
	row?: Row;
	/** To be taken after the reply has gone out. */
	turn?: ModelTurn;
}

interface PlanContext extends ApiRequest {
	rows: Rows;
	/** In seconds. */
	now: number;
	/** Whether the workflow reads the row again after the model's turn. If not, a change would cost the answer. */
	reloads: boolean;
}

const replyWith = (body: object): Plan => ({ reply: { status: 200, body: { ...body } } });

const saveAndReply = (
	{ rows }: PlanContext,
	value: Assistant | StoredThread,
	body: object = value,
): Plan => ({
	...replyWith(body),
	row: rows.next(value),
});

const deleteAndReply = (
	{ rows }: PlanContext,
	{ id, created_at }: Assistant | StoredThread,
	kind: string,
): Plan => ({
	...replyWith({ id, object: `${kind}.deleted`, deleted: true }),
	row: rows.next({ id, created_at, deleted: true }),
});

const describeThread = ({ id, created_at, tool_resources, metadata }: StoredThread) => ({
	id,
	object: 'thread',
	created_at,
	tool_resources: tool_resources ?? {},
	metadata: metadata ?? {},
});

function createThread({ messages, ...fields }: ThreadBody, now: number): StoredThread {
	const thread = { id: newId('thread'), created_at: now, entries: [], runs: [], setups: [] };
	Object.assign(thread, fields);
	for (const message of messages ?? []) addMessage(thread, message, now);
	return thread;
}

function planModelTurn(context: PlanContext, thread: StoredThread, run: Run): Plan {
	const { operation, body, now } = context;
	const isFirst = operation !== 'submitToolOutputs';
	const streams = body.stream === true;
	const turn = buildModelTurn(thread, run, { isFirst, streams });
	const plan = { ...saveAndReply(context, thread, describeRun(thread, run)), turn };
	if (!streams) return plan;
	const opening = buildStreamOpening(thread, run, { messageId: turn.message_id, isFirst }, now);
	if (operation === 'createThreadAndRun')
		opening.events.unshift({ event: 'thread.created', data: describeThread(thread) });
	return { ...plan, reply: { opening } };
}

function planNewRun(context: PlanContext, thread: StoredThread, fields: RunBody): Plan {
	const assistant = context.rows.get('assistant', fields.assistant_id);
	assertIdle(thread, 'run');
	return planModelTurn(context, thread, runs.startRun(thread, assistant, fields, context.now));
}

const onThread =
	(plan: (context: PlanContext, thread: StoredThread) => Plan) => (context: PlanContext) => {
		const thread = context.rows.get('thread', context.thread_id);
		runs.expireRun(thread, context.now);
		if (!context.reloads && context.operation.startsWith('update')) assertIdle(thread, 'change');
		return plan(context, thread);
	};

const onRun = (plan: (context: PlanContext, thread: StoredThread, run: Run) => Plan) =>
	onThread((context, thread) => plan(context, thread, findRun(thread, context.run_id)));

const getAssistant = ({ rows, assistant_id }: PlanContext) => rows.get('assistant', assistant_id);

function updateMetadata<T extends object>(value: T, body: JsonRecord): T {
	const { metadata } = parseRequest(bodies.metadataBody, body);
	if (metadata === undefined) return value;
	return Object.assign(value, { metadata: metadata ?? {} });
}

const HANDLERS: Record<ApiRequest['operation'], (context: PlanContext) => Plan> = {
	createAssistant: (context) =>
		saveAndReply(context, createAssistant(context.body, context.rows, context.now)),
	listAssistants: ({ rows, query }) =>
		replyWith(paginate('assistant', rows.assistants(), query, (each) => !each.deleted)),
	getAssistant: (context) => replyWith(getAssistant(context)),
	updateAssistant: (context) =>
		saveAndReply(context, updateAssistant(getAssistant(context), context.body)),
	deleteAssistant: (context) => deleteAndReply(context, getAssistant(context), 'assistant'),

	createThread(context) {
		const thread = createThread(parseRequest(bodies.threadBody, context.body), context.now);
		return saveAndReply(context, thread, describeThread(thread));
	},
	getThread: onThread((_asked, thread) => replyWith(describeThread(thread))),
	updateThread: onThread((context, thread) => {
		Object.assign(thread, parseRequest(bodies.threadChanges, context.body));
		return saveAndReply(context, thread, describeThread(thread));
	}),
	deleteThread: onThread((context, thread) => deleteAndReply(context, thread, 'thread')),

	addMessage: onThread((context, thread) => {
		assertIdle(thread, 'add messages to');
		const body = parseRequest(bodies.messageBody, context.body);
		return saveAndReply(context, thread, addMessage(thread, body, context.now));
	}),
	listMessages: onThread(({ query: { run_id, ...query } }, thread) => {
		const all = thread.entries.flatMap(({ message }) => message ?? []);
		const listed = new Set(messagesOf(thread).filter((each) => !run_id || each.run_id === run_id));
		return replyWith(paginate('message', all, query, (each) => listed.has(each)));
	}),
	getMessage: onThread(({ message_id }, thread) => replyWith(findMessage(thread, message_id))),
	updateMessage: onThread((context, thread) =>
		saveAndReply(
			context,
			thread,
			updateMetadata(findMessage(thread, context.message_id), context.body),
		),
	),
	deleteMessage: onThread((context, thread) => {
		const id = context.message_id;
		assertIdle(thread, 'delete messages from');
		deleteMessage(thread, id);
		return saveAndReply(context, thread, { id, object: 'thread.message.deleted', deleted: true });
	}),

	createThreadAndRun(context) {
		const { thread, ...fields } = parseRequest(bodies.threadAndRunBody, context.body);
		return planNewRun(context, createThread(thread ?? {}, context.now), fields);
	},
	createRun: onThread((context, thread) =>
		planNewRun(context, thread, parseRequest(bodies.runBody, context.body)),
	),
	listRuns: onThread(({ query }, thread) => {
		const all = thread.runs.map((run) => describeRun(thread, run));
		return replyWith(paginate('run', all, query));
	}),
	getRun: onRun((_asked, thread, run) => replyWith(describeRun(thread, run))),
	updateRun: onRun((context, thread, run) =>
		saveAndReply(context, thread, describeRun(thread, updateMetadata(run, context.body))),
	),
	cancelRun: onRun((context, thread, run) => {
		runs.cancelRun(thread, run, context.now);
		return saveAndReply(context, thread, describeRun(thread, run));
	}),
	submitToolOutputs: onRun((context, thread, run) => {
		runs.submitOutputs(thread, run, parseRequest(bodies.outputsBody, context.body), context.now);
		return planModelTurn(context, thread, run);
	}),

	listSteps: onRun(({ query }, thread, run) =>
		replyWith(paginate('run step', stepsOf(thread, run), query)),
	),
	getStep: onRun(({ step_id }, thread, run) =>
		replyWith(getById('run step', stepsOf(thread, run), step_id)),
	),
};

function catchRefusal(plan: () => Plan): Plan {
	try {
		return plan();
	} catch (error) {
		return { reply: toErrorResponse(error) };
	}
}

export const planRequest = (
	request: ApiRequest,
	storedRows: readonly JsonRecord[],
	now: number,
	reloads = true,
): Plan =>
	catchRefusal(() =>
		HANDLERS[request.operation]({ ...request, rows: new Rows(storedRows), now, reloads }),
	);

/** What the result of a planned turn changes in its thread, which is among `storedRows`. */
export const finishTurn = (
	{ row, turn }: Required<Plan>,
	storedRows: readonly JsonRecord[],
	result: JsonRecord,
	now: number,
): Plan =>
	catchRefusal(() => {
		const rows = new Rows(storedRows);
		const thread = rows.get('thread', row.object_id);
		runs.expireRun(thread, now);
		// A turn that was planned under format 1 has neither ID.
		const run = findRun(thread, stringOr(turn.run_id, thread.runs.at(-1)?.id));
		const messageId = stringOr(turn.message_id, newId('msg'));
		const added = applyResult(thread, run, { result, messageId }, now);
		const closing = buildStreamClosing(thread, run, { messageId, added }, now);
		return { reply: { closing }, row: rows.next(thread) };
	});
