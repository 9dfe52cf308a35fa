// The events of a streamed run, in the order that the SDKs' stream helpers demand.
import { readText, recordOr, type JsonRecord } from '../input/values';
import { answerMessage } from './result';
import { describeRun } from './runs';
import type { Entry, Message, Run, StoredThread } from './state';
import { describeStep, toolCallsOf, type Step } from './steps';

export interface RunEvent {
	event: string;
	data: JsonRecord;
}

/** The first part of a stream. */
export interface Opening {
	events: RunEvent[];
	/** To be sent before the model's first words. */
	beforeText: RunEvent[];
	messageId: string;
}

/** The rest of it. */
export interface Closing {
	/** For a client that has none of the answer's text yet. */
	events: RunEvent[];
	/** For one that has. */
	afterText: RunEvent[];
	text: string;
}

const BEGUN = { status: 'in_progress', completed_at: null };

const beginStep = (step: Step): RunEvent[] =>
	['created', 'in_progress'].map((stage) => ({
		event: `thread.run.step.${stage}`,
		data: { ...step, ...BEGUN, usage: null },
	}));

const endStep = (step: Step): RunEvent[] =>
	step.status === 'in_progress' ? [] : [{ event: `thread.run.step.${step.status}`, data: step }];

function beginMessage(message: Message, step: Step): RunEvent[] {
	const data = { ...message, ...BEGUN, incomplete_at: null, incomplete_details: null, content: [] };
	return [
		...beginStep(step),
		{ event: 'thread.message.created', data },
		{ event: 'thread.message.in_progress', data },
	];
}

const endMessage = (message: Message, step: Step): RunEvent[] => [
	{ event: `thread.message.${readText(message.status)}`, data: message },
	...endStep(step),
];

export const messageDelta = (id: string, part: JsonRecord, index = 0): RunEvent => ({
	event: 'thread.message.delta',
	data: { id, object: 'thread.message.delta', delta: { content: [{ index, ...part }] } },
});

function eventsOf({ message, calls }: Entry, step: Step): RunEvent[] {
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

function emptyAnswer(thread: StoredThread, run: Run, id: string, now: number): [Message, Step] {
	const message = answerMessage(thread, run, { id, content: [] }, now);
	return [message, describeStep(thread, run, { message })];
}

export function openingOf(
	thread: StoredThread,
	run: Run,
	{ messageId, isFirst }: { messageId: string; isFirst: boolean },
	now: number,
): Opening {
	const data = describeRun(thread, run);
	const queued = { ...data, status: 'queued' };
	const answered = isFirst ? undefined : thread.entries.at(-1);
	return {
		events: [
			...(answered
				? endStep(describeStep(thread, run, answered))
				: [{ event: 'thread.run.created', data: queued }]),
			{ event: 'thread.run.queued', data: queued },
			{ event: 'thread.run.in_progress', data },
		],
		beforeText: beginMessage(...emptyAnswer(thread, run, messageId, now)),
		messageId,
	};
}

export function closingOf(
	thread: StoredThread,
	run: Run,
	{ messageId, added }: { messageId: string; added: Entry[] },
	now: number,
): Closing {
	const eventsOfAll = (entries: Entry[]) => [
		...entries.flatMap((entry) => eventsOf(entry, describeStep(thread, run, entry))),
		{ event: `thread.run.${run.status}`, data: describeRun(thread, run) },
	];
	const answer = added.find(({ message }) => message);
	const [empty, step] = emptyAnswer(thread, run, messageId, now);
	const status = ['cancelled', 'expired'].includes(run.status) ? run.status : 'failed';
	const lost = { status: 'incomplete', incomplete_details: { reason: `run_${status}` } };
	const ended = answer?.message
		? endMessage(answer.message, describeStep(thread, run, answer))
		: endMessage({ ...empty, ...BEGUN, ...lost }, { ...step, ...BEGUN, status });
	return {
		events: eventsOfAll(added),
		afterText: [...ended, ...eventsOfAll(added.filter((entry) => entry !== answer))],
		text: readText(recordOr(answer?.message?.content[0]?.text).value),
	};
}
