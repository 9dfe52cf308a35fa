// From a request and the rows that it names to the reply, the row to write, and the model's turn.
import { stringOr, type JsonRecord } from '../input/values';
import { changedAssistant, newAssistant } from './assistants';
import * as bodies from './bodies';
import { parse, type RunBody, type ThreadBody } from './bodies';
import { closingOf, openingOf } from './events';
import { addMessage, deleteMessage, findMessage, messagesOf } from './messages';
import { oneOf, pageOf } from './page';
import { answerTo } from './refusal';
import type { Reply } from './Relay';
import type { ApiRequest } from './request';
import { applyResult } from './result';
import { Rows, type Row } from './rows';
import * as runs from './runs';
import { assertIdle, describeRun, findRun } from './runs';
import { newId, type Assistant, type Run, type StoredThread } from './state';
import { stepsOf } from './steps';
import { turnFor, type ModelTurn } from './turn';

export interface Plan {
	reply: Reply;
	/** To be written before the reply goes out. Revision 1 is a new row. */
	row?: Row;
	/** To be taken after the reply has gone out. */
	turn?: ModelTurn;
}

/** `now` is in seconds. */
interface Asked extends ApiRequest {
	rows: Rows;
	now: number;
	/** Whether the workflow reads the row again after the model's turn. If not, a change would cost the answer. */
	reloads: boolean;
}

const shown = (body: object): Plan => ({ reply: { status: 200, body: { ...body } } });

const saved = ({ rows }: Asked, value: Assistant | StoredThread, body: object = value): Plan => ({
	...shown(body),
	row: rows.next(value),
});

const deleted = (
	{ rows }: Asked,
	{ id, created_at }: Assistant | StoredThread,
	kind: string,
): Plan => ({
	...shown({ id, object: `${kind}.deleted`, deleted: true }),
	row: rows.next({ id, created_at, deleted: true }),
});

const describeThread = ({ id, created_at, tool_resources, metadata }: StoredThread) => ({
	id,
	object: 'thread',
	created_at,
	tool_resources: tool_resources ?? {},
	metadata: metadata ?? {},
});

function newThread({ messages, ...fields }: ThreadBody, now: number): StoredThread {
	const thread = { id: newId('thread'), created_at: now, entries: [], runs: [], setups: [] };
	Object.assign(thread, fields);
	for (const message of messages ?? []) addMessage(thread, message, now);
	return thread;
}

function running(asked: Asked, thread: StoredThread, run: Run): Plan {
	const { operation, body, now } = asked;
	const isFirst = operation !== 'submitToolOutputs';
	const streams = body.stream === true;
	const turn = turnFor(thread, run, { isFirst, streams });
	const plan = { ...saved(asked, thread, describeRun(thread, run)), turn };
	if (!streams) return plan;
	const opening = openingOf(thread, run, { messageId: turn.message_id, isFirst }, now);
	if (operation === 'createThreadAndRun')
		opening.events.unshift({ event: 'thread.created', data: describeThread(thread) });
	return { ...plan, reply: { opening } };
}

function start(asked: Asked, thread: StoredThread, fields: RunBody): Plan {
	const assistant = asked.rows.get('assistant', fields.assistant_id);
	assertIdle(thread, 'run');
	return running(asked, thread, runs.startRun(thread, assistant, fields, asked.now));
}

const onThread = (plan: (asked: Asked, thread: StoredThread) => Plan) => (asked: Asked) => {
	const thread = asked.rows.get('thread', asked.thread_id);
	runs.expireRun(thread, asked.now);
	if (!asked.reloads && asked.operation.startsWith('update')) assertIdle(thread, 'change');
	return plan(asked, thread);
};

const onRun = (plan: (asked: Asked, thread: StoredThread, run: Run) => Plan) =>
	onThread((asked, thread) => plan(asked, thread, findRun(thread, asked.run_id)));

const assistantOf = ({ rows, assistant_id }: Asked) => rows.get('assistant', assistant_id);

function withMetadata<T extends object>(value: T, body: JsonRecord): T {
	const { metadata } = parse(bodies.metadataBody, body);
	return metadata === undefined ? value : Object.assign(value, { metadata: metadata ?? {} });
}

const PLANS: Record<ApiRequest['operation'], (asked: Asked) => Plan> = {
	createAssistant: (asked) => saved(asked, newAssistant(asked.body, asked.rows, asked.now)),
	listAssistants: ({ rows, query }) =>
		shown(pageOf('assistant', rows.assistants(), query, (each) => !each.deleted)),
	getAssistant: (asked) => shown(assistantOf(asked)),
	updateAssistant: (asked) => saved(asked, changedAssistant(assistantOf(asked), asked.body)),
	deleteAssistant: (asked) => deleted(asked, assistantOf(asked), 'assistant'),

	createThread(asked) {
		const thread = newThread(parse(bodies.threadBody, asked.body), asked.now);
		return saved(asked, thread, describeThread(thread));
	},
	getThread: onThread((_asked, thread) => shown(describeThread(thread))),
	updateThread: onThread((asked, thread) => {
		Object.assign(thread, parse(bodies.threadChanges, asked.body));
		return saved(asked, thread, describeThread(thread));
	}),
	deleteThread: onThread((asked, thread) => deleted(asked, thread, 'thread')),

	addMessage: onThread((asked, thread) => {
		assertIdle(thread, 'add messages to');
		const body = parse(bodies.messageBody, asked.body);
		return saved(asked, thread, addMessage(thread, body, asked.now));
	}),
	listMessages: onThread(({ query: { run_id, ...query } }, thread) => {
		const all = thread.entries.flatMap(({ message }) => message ?? []);
		const listed = new Set(messagesOf(thread).filter((each) => !run_id || each.run_id === run_id));
		return shown(pageOf('message', all, query, (each) => listed.has(each)));
	}),
	getMessage: onThread(({ message_id }, thread) => shown(findMessage(thread, message_id))),
	updateMessage: onThread((asked, thread) =>
		saved(asked, thread, withMetadata(findMessage(thread, asked.message_id), asked.body)),
	),
	deleteMessage: onThread((asked, thread) => {
		const id = asked.message_id;
		assertIdle(thread, 'delete messages from');
		deleteMessage(thread, id);
		return saved(asked, thread, { id, object: 'thread.message.deleted', deleted: true });
	}),

	createThreadAndRun(asked) {
		const { thread, ...fields } = parse(bodies.threadAndRunBody, asked.body);
		return start(asked, newThread(thread ?? {}, asked.now), fields);
	},
	createRun: onThread((asked, thread) => start(asked, thread, parse(bodies.runBody, asked.body))),
	listRuns: onThread(({ query }, thread) => {
		const all = thread.runs.map((run) => describeRun(thread, run));
		return shown(pageOf('run', all, query));
	}),
	getRun: onRun((_asked, thread, run) => shown(describeRun(thread, run))),
	updateRun: onRun((asked, thread, run) =>
		saved(asked, thread, describeRun(thread, withMetadata(run, asked.body))),
	),
	cancelRun: onRun((asked, thread, run) => {
		runs.cancelRun(thread, run, asked.now);
		return saved(asked, thread, describeRun(thread, run));
	}),
	submitToolOutputs: onRun((asked, thread, run) => {
		runs.submitOutputs(thread, run, parse(bodies.outputsBody, asked.body), asked.now);
		return running(asked, thread, run);
	}),

	listSteps: onRun(({ query }, thread, run) =>
		shown(pageOf('run step', stepsOf(thread, run), query)),
	),
	getStep: onRun(({ step_id }, thread, run) =>
		shown(oneOf('run step', stepsOf(thread, run), step_id)),
	),
};

function orRefusal(plan: () => Plan): Plan {
	try {
		return plan();
	} catch (error) {
		return { reply: answerTo(error) };
	}
}

export const planRequest = (
	request: ApiRequest,
	read: readonly JsonRecord[],
	now: number,
	reloads = true,
): Plan =>
	orRefusal(() => PLANS[request.operation]({ ...request, rows: new Rows(read), now, reloads }));

/** What the result of a planned turn changes in its thread, which is among `read`. */
export const finishTurn = (
	{ row, turn }: Required<Plan>,
	read: readonly JsonRecord[],
	result: JsonRecord,
	now: number,
): Plan =>
	orRefusal(() => {
		const rows = new Rows(read);
		const thread = rows.get('thread', row.object_id);
		runs.expireRun(thread, now);
		// A turn that was planned under format 1 has neither ID.
		const run = findRun(thread, stringOr(turn.run_id, thread.runs.at(-1)?.id));
		const messageId = stringOr(turn.message_id, newId('msg'));
		const added = applyResult(thread, run, { result, messageId }, now);
		const closing = closingOf(thread, run, { messageId, added }, now);
		return { reply: { closing }, row: rows.next(thread) };
	});
