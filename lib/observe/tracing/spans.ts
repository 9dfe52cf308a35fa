// A log as spans, by OpenTelemetry's conventions for generative AI.
import { toPriceUnits } from '../../cost/usage';
import { readText, type Frozen } from '../../input/values';
import { resultText } from '../calls';
import { hasFailed, type Log, type LoggedCall, type Turn } from '../log';
import { servedSpanOf, spanIdOf } from './ids';

type Attributes = Record<string, string | number | string[] | undefined>;

export interface PlannedSpan {
	traceId: string;
	spanId: string;
	parentId?: string;
	operation: 'invoke_agent' | 'chat' | 'execute_tool';
	subject: string;
	start: number;
	end: number;
	attributes: Attributes;
	/** What users, models and tools said. It leaves only where the credential allows that. */
	content: Attributes;
	/** The same in short. */
	said: { input?: string; output?: string };
	/** Their `message` may quote what was said. */
	error?: { type: string; message: string };
	events: Array<{ name: string; at: number; type?: string; message: string }>;
}

type SpanFields = Omit<PlannedSpan, 'traceId'>;

/** Back ends refuse large requests whole. */
const MAX_ATTRIBUTE_CHARACTERS = 32_000;

const clip = (text: string) =>
	(text.length > MAX_ATTRIBUTE_CHARACTERS
		? `${text.slice(0, MAX_ATTRIBUTE_CHARACTERS)}… [${text.length} characters in all]`
		: text
	).toWellFormed();

const textParts = (text = '') => (text ? [{ type: 'text', content: clip(text) }] : []);
const asked = ({ message }: Log) => [{ role: 'user', parts: textParts(message) }];
const replied = (parts: object[], reason: string) =>
	JSON.stringify([{ role: 'assistant', parts, finish_reason: reason }]);

function usageAttributes({ usage, cost }: Turn): Attributes {
	if (usage?.input_tokens === undefined) return {};
	const tokens = toPriceUnits(usage);
	return {
		'gen_ai.usage.input_tokens': tokens.input_tokens,
		'gen_ai.usage.output_tokens': tokens.output_tokens,
		'gen_ai.usage.cache_read.input_tokens': tokens.cache_read_tokens,
		'gen_ai.usage.cost': cost,
	};
}

/** Its input is what is new in that turn. With the whole history, a trace would grow quadratically. */
function turnSpan(log: Log, turn: Turn, at: number, end: number): SpanFields {
	const answered = log.turns.slice(0, at).findLast(({ usage }) => usage)?.calls;
	const results = answered?.map(({ id, result }) => ({
		role: 'tool',
		parts: [{ type: 'tool_call_response', id, response: clip(resultText(result)) }],
	}));
	const calls = turn.calls.map(({ id, name, args }) => {
		const text = readText(args);
		return { type: 'tool_call', id, name, arguments: clip(text) === text ? args : clip(text) };
	});
	const reason = turn.calls.some(({ startedAt }) => startedAt) ? 'tool_call' : 'stop';
	const input = JSON.stringify(results ?? asked(log));
	const fault = turn.faults.at(-1);
	const output = turn.usage && replied([...textParts(turn.text), ...calls], reason);
	return {
		spanId: spanIdOf(log, at),
		parentId: spanIdOf(log),
		operation: 'chat',
		subject: turn.model,
		start: turn.startedAt,
		end: turn.endedAt ?? fault?.at ?? end,
		attributes: {
			'gen_ai.provider.name': turn.provider,
			'gen_ai.request.model': turn.model,
			'gen_ai.response.model': turn.answeredAs || undefined,
			'gen_ai.response.id': turn.responseId || undefined,
			'gen_ai.response.finish_reasons': turn.usage && [reason],
			...usageAttributes(turn),
		},
		content: { 'gen_ai.input.messages': input, 'gen_ai.output.messages': output },
		said: { input, output },
		error: turn.usage ? undefined : { type: fault?.kind ?? 'other', message: fault?.message ?? '' },
		events: turn.faults.map(({ kind, ...rest }) => ({
			name: 'failed_attempt',
			type: kind,
			...rest,
		})),
	};
}

function callSpan(log: Log, turn: number, call: Frozen<LoggedCall>, end: number): SpanFields {
	const isOpen = call.result === undefined;
	const said = {
		input: clip(readText(call.args)),
		output: isOpen ? undefined : clip(resultText(call.result)),
	};
	const start = call.startedAt ?? log.turns[turn]?.endedAt ?? end;
	const name = log.turns[turn]?.invented?.includes(call.name) ? 'unknown' : call.name;
	const hasNoEnd = isOpen && call.startedAt !== undefined;
	return {
		spanId: spanIdOf(log, turn, call.id),
		parentId: spanIdOf(log),
		operation: 'execute_tool',
		subject: name,
		start,
		end: call.endedAt ?? (hasNoEnd ? end : start),
		attributes: { 'gen_ai.tool.name': name, 'gen_ai.tool.call.id': call.id },
		content: { 'gen_ai.tool.call.arguments': said.input, 'gen_ai.tool.call.result': said.output },
		said,
		error:
			hasNoEnd || hasFailed(call)
				? { type: hasNoEnd ? 'no_result' : 'tool_error', message: said.output ?? '' }
				: undefined,
		events: [],
	};
}

function agentSpan(log: Log, end: number, since: number, parentId?: string): SpanFields {
	const { ending, instructions } = log;
	const answer = ending && 'answer' in ending ? ending : undefined;
	return {
		spanId: spanIdOf(log),
		parentId,
		operation: 'invoke_agent',
		subject: log.agent,
		start: Math.max(log.startedAt, since),
		end,
		attributes: {
			'gen_ai.agent.name': log.agent,
			'gen_ai.provider.name': log.turns[0]?.provider,
			'gen_ai.response.finish_reasons': answer && [answer.stopReason],
			'n8n.execution.id': log.execution,
		},
		content: {
			'gen_ai.system_instructions': instructions
				? JSON.stringify(textParts(instructions))
				: undefined,
			'gen_ai.input.messages': JSON.stringify(asked(log)),
			'gen_ai.output.messages': answer && replied(textParts(answer.answer), answer.stopReason),
		},
		said: { input: clip(log.message ?? ''), output: answer && clip(answer.answer) },
		error:
			ending && 'error' in ending ? { type: 'agent_failed', message: ending.error } : undefined,
		events: (ending?.warnings ?? []).map((message) => ({ name: 'warning', at: end, message })),
	};
}

/** The spans of an ended agent and of those within it, less those that were sent before a retry. */
export function spansOf(
	log: Log,
	since = log.retriedAt ?? 0,
	parentId = log.caller?.spanId,
): PlannedSpan[] {
	const { traceId, session } = log;
	const end = log.ending?.at ?? log.startedAt;
	const parts = log.turns.flatMap((turn, at) => [
		turnSpan(log, turn, at, log.turns[at + 1]?.startedAt ?? end),
		...turn.calls.map((call) => callSpan(log, at, call, end)),
	]);
	const sessions = { 'session.id': session, 'gen_ai.conversation.id': session };
	const own = [agentSpan(log, end, since, parentId), ...parts]
		.filter((span) => span.end >= since)
		.map((span) => ({ ...span, traceId, attributes: { ...span.attributes, ...sessions } }));
	const nested = log.turns.flatMap(({ agents }, at) =>
		agents.flatMap((agent) => spansOf(agent, since, servedSpanOf(log, at, agent.caller?.callId))),
	);
	return [...own, ...nested];
}
