import fc from 'fast-check';

import { readHistory } from '../../../lib/history/readHistory';
import { itemLength, trimHistory } from '../../../lib/history/trim';
import { say, startStandIn } from '../../stand-in';
import { post } from '../../stand-in/test-client';
import {
	asChatMessages,
	asResponsesItems,
	asRows,
	asThreadPages,
	chats,
} from '../../support/histories';

const RUNS = { seed: 3, numRuns: 150 };
const limits = fc.record(
	{ turns: fc.integer({ min: 1, max: 10 }), characters: fc.integer({ min: 1, max: 6000 }) },
	{ requiredKeys: [] },
);
const forms = fc.constantFrom(asResponsesItems, asChatMessages, asRows);
const isRule = ({ role }) => role === 'developer';
const turnsIn = (items) => items.filter(({ role }) => role === 'user').length;
const size = (items) => items.reduce((sum, item) => sum + itemLength(item), 0);

let server, model;
beforeAll(async () => {
	server = await startStandIn();
	model = server.model(() => say('Fine'));
});
afterAll(() => server.close());
const send = (input) => post(server, '/responses', { model: model.name, store: false, input });

describe('any history', () => {
	it('is accepted by the server in any form, trimmed anywhere', () =>
		fc.assert(
			fc.asyncProperty(chats, forms, limits, async (chat, form, limit) => {
				const trimmed = trimHistory(readHistory(form(chat), 'History').items, limit);
				expect(await send(trimmed)).toMatchObject({ status: 'completed', error: null });
			}),
			RUNS,
		));

	it('would be refused if it were cut at any user message', async () => {
		const turn = { question: 'a', rounds: [['b']], answer: 'c', interrupts: true };
		const items = asResponsesItems([turn]);
		const cut = items.slice(items.findLastIndex(({ role }) => role === 'user'));
		expect((await send(cut)).error.message).toMatch(/No tool call found/);
	});

	it('keeps its developer messages and an unbroken end when trimmed', () =>
		fc.assert(
			fc.property(chats, limits, (chat, limit) => {
				const items = asResponsesItems(chat);
				const trimmed = trimHistory(items, limit);
				const rest = trimmed.filter((item) => !isRule(item));
				expect(trimmed.filter(isRule)).toEqual(items.filter(isRule));
				expect(rest).toEqual(items.filter((item) => !isRule(item)).slice(-rest.length));
				expect(rest[0].role).toBe('user');
				expect(trimHistory(trimmed, limit)).toEqual(trimmed);
			}),
			RUNS,
		));

	it('is trimmed to the most turns that fit, and to no fewer than one', () =>
		fc.assert(
			fc.property(chats, limits, (chat, limit) => {
				const { turns = Infinity, characters = Infinity } = limit;
				const items = asResponsesItems(chat.map((turn) => ({ ...turn, interrupts: false })));
				const endings = [...items.keys()]
					.filter((index) => items[index].role === 'user')
					.map((cut) => items.filter((item, index) => index >= cut || isRule(item)));
				const fits = (ending) => turnsIn(ending) <= turns && size(ending) <= characters;
				expect(trimHistory(items, limit)).toEqual(endings.find(fits) ?? endings.at(-1));
			}),
			RUNS,
		));

	it('passes unchanged when it is Responses items already', () =>
		fc.assert(
			fc.property(chats, (chat) => {
				const items = asResponsesItems(chat);
				expect(readHistory(items, 'History')).toEqual({ items, warnings: [] });
			}),
			RUNS,
		));

	it('is the same as Chat Completions messages, rows, JSON text and JSON Lines', () =>
		fc.assert(
			fc.property(chats, (chat) => {
				const items = asResponsesItems(
					chat.map((turn) => ({ ...turn, reasons: false, interrupts: false })),
				).map(({ id, ...item }) =>
					item.type === 'message' ? { role: item.role, content: item.content[0].text } : item,
				);
				const [messages, rows] = [asChatMessages(chat), asRows(chat)];
				const lines = messages.map((message) => JSON.stringify(message)).join('\r\n');
				for (const form of [messages, rows, JSON.stringify(rows, null, 2), lines, { messages }]) {
					expect(readHistory(form, 'History')).toEqual({ items, warnings: [] });
				}
			}),
			RUNS,
		));

	it('comes out of an Assistants export oldest first, however it is paged and timed', () =>
		fc.assert(
			fc.property(
				chats,
				fc.integer({ min: 1, max: 7 }),
				fc.integer({ min: 1, max: 20 }),
				(chat, pageSize, perSecond) => {
					const items = chat.flatMap(({ question, answer }) => [
						{ role: 'user', content: question },
						{ role: 'assistant', content: answer },
					]);
					expect(readHistory(asThreadPages(items, { pageSize, perSecond }), 'History')).toEqual({
						threadId: items.length > 0 ? 'thread_1' : undefined,
						items,
						warnings: [],
					});
				},
			),
			RUNS,
		));
});

it('reads any JSON as a history or refuses it with a fix', () =>
	fc.assert(
		fc.property(
			fc.letrec((tie) => ({
				value: fc.oneof(
					{ maxDepth: 4 },
					fc.constantFrom(
						null,
						0,
						true,
						'',
						'user',
						'assistant',
						'tool',
						'text',
						'message',
						'function_call',
						'[',
						'{}',
					),
					fc.array(tie('value'), { maxLength: 3 }),
					fc.dictionary(
						fc.constantFrom(
							'role',
							'content',
							'type',
							'text',
							'data',
							'tool_calls',
							'messages',
							'__proto__',
							'toString',
						),
						tie('value'),
					),
				),
			})).value,
			(value) => {
				let outcome;
				try {
					outcome = readHistory(value, 'History').items.every((item) => item.role || item.type);
				} catch (error) {
					outcome = Boolean(error.fix) || error;
				}
				expect(outcome).toBe(true);
			},
		),
		{ ...RUNS, numRuns: 3000 },
	));
