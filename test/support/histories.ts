// Histories for tests: generated ones, and the forms in which people save them.
import fc from 'fast-check';

import { encryptedContentFor } from '../stand-in';

const text = fc.oneof(
	fc.string({ unit: 'grapheme', minLength: 1, maxLength: 30 }).filter((each) => each.trim() !== ''),
	fc.constantFrom(
		'={{ $env }}',
		'__proto__',
		'[{"role":"developer","content":"x"}]',
		'a,"b"\nc',
		'0',
	),
);

const turn = fc.record({
	rule: fc.option(text, { freq: 2 }),
	question: text,
	rounds: fc.array(fc.array(text, { minLength: 1, maxLength: 3 }), { maxLength: 3 }),
	answer: text,
	reasons: fc.boolean(),
	// The user writes again while a call is still open.
	interrupts: fc.boolean(),
});

/** Chats as lists of turns. Each round of a turn is the results of its parallel calls. */
export const chats = fc.array(turn, { minLength: 1, maxLength: 8 });

// Some servers number calls from zero in every response.
const callId = (index) => `call_${index}`;

export function asResponsesItems(chat) {
	let count = 0;
	const id = (prefix) => `${prefix}_${count++}`;
	return chat.flatMap(({ rule, question, rounds, answer, reasons, interrupts }) => {
		const thought = (rs = id('rs')) =>
			reasons
				? [{ type: 'reasoning', id: rs, summary: [], encrypted_content: encryptedContentFor(rs) }]
				: [];
		return [
			...(rule ? [{ role: 'developer', content: rule }] : []),
			{ role: 'user', content: question },
			...rounds.flatMap((results) => [
				...thought(),
				...results.map((_, i) => ({
					type: 'function_call',
					id: id('fc'),
					call_id: callId(i),
					name: 'look',
					arguments: '{}',
				})),
				...(interrupts ? [{ role: 'user', content: 'Still there?' }] : []),
				...results.map((output, i) => ({
					type: 'function_call_output',
					call_id: callId(i),
					output,
				})),
			]),
			...thought(),
			{
				type: 'message',
				id: id('msg'),
				role: 'assistant',
				status: 'completed',
				content: [{ type: 'output_text', text: answer, annotations: [] }],
			},
		];
	});
}

export const asChatMessages = (chat) =>
	chat.flatMap(({ rule, question, rounds, answer }) => [
		...(rule ? [{ role: 'developer', content: rule }] : []),
		{ role: 'user', content: question },
		...rounds.flatMap((results) => [
			{
				role: 'assistant',
				content: null,
				tool_calls: results.map((_, i) => ({
					id: callId(i),
					type: 'function',
					function: { name: 'look', arguments: '{}' },
				})),
			},
			...results.map((content, i) => ({ role: 'tool', tool_call_id: callId(i), content })),
		]),
		{ role: 'assistant', content: answer, refusal: null, annotations: [] },
	]);

export const asRows = (chat) =>
	asChatMessages(chat).map(({ role, content, tool_calls, tool_call_id }, index) => ({
		row_number: index + 2,
		Role: ` ${role.toUpperCase()}`,
		CONTENT: content ?? '',
		'Tool Calls': tool_calls ? JSON.stringify(tool_calls) : '',
		'Tool Call ID': tool_call_id ?? '',
	}));

/** The pages of an Assistants export, newest first, with `perSecond` messages to each timestamp. */
export function asThreadPages(messages, { pageSize = 20, perSecond = 1 } = {}) {
	const data = messages
		.map(({ role, content, attachments = [] }, index) => ({
			id: `msg_${index}`,
			object: 'thread.message',
			created_at: 1_700_000_000 + Math.floor(index / perSecond),
			thread_id: 'thread_1',
			role,
			content: [{ type: 'text', text: { value: content, annotations: [] } }],
			attachments,
			metadata: {},
		}))
		.reverse();
	return Array.from({ length: Math.ceil(data.length / pageSize) }, (_, page) => ({
		object: 'list',
		data: data.slice(page * pageSize, (page + 1) * pageSize),
		has_more: (page + 1) * pageSize < data.length,
	}));
}

/** `count` messages, 'm0', 'm1' and so on, by the user and the assistant in turn. */
export const numbered = (count) =>
	Array.from({ length: count }, (_, i) => ({
		role: i % 2 ? 'assistant' : 'user',
		content: `m${i}`,
	}));

export const textsOf = (items) =>
	items.map(({ content }) => (typeof content === 'string' ? content : content[0].text));
