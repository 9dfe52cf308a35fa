// The events of a streamed run, in the order that the SDKs' stream helpers demand.
import { readText, recordOr, type JsonRecord } from '../input/values';
import { answerMessage } from './result';
import { describeRun } from './runs';
import type { ThreadEntry, ThreadMessage, Run, StoredThread } from './state';
import { describeStep, toolCallsOf, type RunStep } from './steps';

export interface RunEvent {
	event: string;
	data: JsonRecord;
}

/** The events that are sent before the model's turn. */
export interface StreamOpening {
	events: RunEvent[];
	/** To be sent before the model's first words. */
	beforeText: RunEvent[];
	messageId: string;
}

/** The events that are sent after it. */
export interface StreamClosing {
	/** For a client that has none of the answer's text yet. */
	events: RunEvent[];
	/** For one that has. */
	afterText: RunEvent[];
	text: string;
}

const IN_PROGRESS = { status: 'in_progress', completed_at: null };

const beginStep = (step: RunStep): RunEvent[] =>
	['created', 'in_progress'].map((stage) => ({
		event: `thread.run.step.${stage}`,
		data: { ...step, ...IN_PROGRESS, usage: null },
	}));

const endStep = (step: RunStep): RunEvent[] =>
	step.status === 'in_progress' ? [] : [{ event: `thread.run.step.${step.status}`, data: step }];

function beginMessage(message: ThreadMessage, step: RunStep): RunEvent[] {
	const data = {
		...message,
		...IN_PROGRESS,
		incomplete_at: null,
		incomplete_details: null,
		content: [],
	};
	return [
		...beginStep(step),
		{ event: 'thread.message.created', data },
		{ event: 'thread.message.in_progress', data },
	];
}

const endMessage = (message: ThreadMessage, step: RunStep): RunEvent[] => [
	{ event: `thread.message.${readText(message.status)}`, data: message },
	...endStep(step),
];

export const messageDelta = (id: string, part: JsonRecord, index = 0): RunEvent => ({
	event: 'thread.message.delta',
	data: { id, object: 'thread.message.delta', delta: { content: [{ index, ...part }] } },
});

function entryEvents({ message, calls }: ThreadEntry, step: RunStep): RunEvent[] {
	if (message) {
		const deltas = message.content.map((part, at) => messageDelta(message.id, part, at));
		return [...beginMessage(message, step), ...deltas, ...endMessage(message, step)];
	}
	const details = (...tool_calls: JsonRecord[]) => ({ type: 'tool_calls', tool_calls });
	const deltas = toolCallsOf(calls).map((call, index) => ({
		event: 'thread.run.step.delta',
		data: {
			id: step.id,
			object: 'thread.run.step.delta',
			delta: { step_details: details({ index, ...call }) },
		},
	}));
	return [...beginStep({ ...step, step_details: details() }), ...deltas, ...endStep(step)];
}

function emptyAnswer(thread: StoredThread, run: Run, id: string, now: number) {
	const message = answerMessage(thread, run, { id, content: [] }, now);
	return { message, step: describeStep(thread, run, { message }) };
}

export function buildStreamOpening(
	thread: StoredThread,
	run: Run,
	{ messageId, isFirst }: { messageId: string; isFirst: boolean },
	now: number,
): StreamOpening {
	const data = describeRun(thread, run);
	const queued = { ...data, status: 'queued' };
	const answered = isFirst ? undefined : thread.entries.at(-1);
	const empty = emptyAnswer(thread, run, messageId, now);
	return {
		events: [
			...(answered
				? endStep(describeStep(thread, run, answered))
				: [{ event: 'thread.run.created', data: queued }]),
			{ event: 'thread.run.queued', data: queued },
			{ event: 'thread.run.in_progress', data },
		],
		beforeText: beginMessage(empty.message, empty.step),
		messageId,
	};
}

/** Ends a message whose text was being streamed when its run failed, expired or was cancelled. */
function abortMessage(thread: StoredThread, run: Run, messageId: string, now: number): RunEvent[] {
	const { message, step } = emptyAnswer(thread, run, messageId, now);
	const status = ['cancelled', 'expired'].includes(run.status) ? run.status : 'failed';
	const incomplete = { status: 'incomplete', incomplete_details: { reason: `run_${status}` } };
	return endMessage(
		{ ...message, ...IN_PROGRESS, ...incomplete },
		{ ...step, ...IN_PROGRESS, status },
	);
}

export function buildStreamClosing(
	thread: StoredThread,
	run: Run,
	{ messageId, added }: { messageId: string; added: ThreadEntry[] },
	now: number,
): StreamClosing {
	const eventsOfAll = (entries: ThreadEntry[]) => [
		...entries.flatMap((entry) => entryEvents(entry, describeStep(thread, run, entry))),
		{ event: `thread.run.${run.status}`, data: describeRun(thread, run) },
	];
	const answer = added.find(({ message }) => message);
	const ended = answer?.message
		? endMessage(answer.message, describeStep(thread, run, answer))
		: abortMessage(thread, run, messageId, now);
	return {
		events: eventsOfAll(added),
		afterText: [...ended, ...eventsOfAll(added.filter((entry) => entry !== answer))],
		text: readText(recordOr(answer?.message?.content[0]?.text).value),
	};
}
