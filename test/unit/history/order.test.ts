import fc from 'fast-check';

import { readChats, readHistory } from '../../../lib/history/readHistory';
import { A1, A2, ai, assistant, human, Q1, Q2, S1, WITH_CALL } from '../../support/chats';
import { asChatMessages, asThreadPages, chats, numbered } from '../../support/histories';

const read = (value) => readHistory(value, 'History');
const FOUR = [Q1, A1, Q2, A2];

describe('order', () => {
	it.each([
		['2026-01-20T09:04:00.000001Z', '2026-01-20T09:04:00.5Z'],
		['2026-01-20 10:00:00+02', '2026-01-20 09:00:00+00'],
		['2026-01-20T10:00:00+05:30', '2026-01-20T05:00:00Z'],
		['12/31/2025 11:59 PM', '1/1/2026 12:01 AM'],
		['1/20/26 11:04 am', '1/20/26 1:05 pm'],
		['31/01/2026 23:00', '01/02/2026 08:00'],
		['02.01.2026 09:00', '01.02.2026 08:00'],
		['Jan 31, 2026 at 9:04 PM', 'February 1st, 2026 8:00 AM'],
		['Sat, 31 Jan 2026 23:00:00 GMT', 'Sun Feb 01 2026 01:30:00 GMT+0100 (Central European Time)'],
		['Sat Jan 31 23:00:00 +0000 2026', 'Sun Feb 01 08:00:00 +0000 2026'],
		['31-Dec-25 10:00', '01-Jan-26 09:00'],
		['31. März 2026, 10:00', '1. Mai 2026, 09:00'],
		['mar. 31 mars 2026 10h00', '1 avril 2026 09h00'],
		['31 января 2026 г., 10:00', '1 февраля 2026 г., 9:00'],
		['2026年1月20日 午前11:00', '2026年1月20日 午後1:00'],
		['2026/1/9 9:00', '2026/1/10 8:00'],
		['20260109T090000Z', '20260110T080000Z'],
		['Nov 1, 2026 1:50 AM PDT', 'Nov 1, 2026 1:10 AM PST'],
		['9:04', '10:03'],
		[1768899840000, '1768899900'],
		['46042,37', '46042,4'],
		[{ $date: '2026-01-20T09:04:00Z' }, { $date: { $numberLong: '1768899900000' } }],
		[{ _seconds: 5, _nanoseconds: 9 }, { _seconds: 6 }],
		[new Date('2026-01-20'), new Date('2026-01-21')],
	])('%j is before %j', (early, late) => {
		// Two questions, so that the roles say nothing.
		const rows = [
			{ ...Q1, 'Sent At (UTC)': early },
			{ ...Q2, 'Sent At (UTC)': late },
		];
		expect(read(rows)).toEqual({ items: [Q1, Q2], warnings: [] });
		expect(read(rows.toReversed())).toEqual({
			items: [Q1, Q2],
			warnings: [expect.stringMatching(/had its newest message first/)],
		});
	});

	it.each([
		['times', (n) => ({ timestamp: 1_700_000_000 + n })],
		['row IDs', (n) => ({ id: 41 + 3 * n })],
		['IDs from a spreadsheet', (n) => ({ id: `${n}.0` })],
		['IDs past 2^53', (n) => ({ id: String(2n ** 60n + BigInt(n)) })],
		['times to the minute and IDs', (n) => ({ id: n, created: `2026-01-20 09:0${n >> 3}` })],
		['a date and a time', (n) => ({ Date: `${13 + (n >> 3)}/1/2026`, Time: `9:0${n % 8}` })],
	])('follows %s, however the rows are shuffled', (_name, columns) => {
		const cases = chats.chain((chat) => {
			const messages = asChatMessages(chat).slice(0, 60);
			const rows = messages.map((message, n) => ({ ...message, ...columns(n) }));
			return fc.tuple(fc.constant(messages), fc.shuffledSubarray(rows, { minLength: rows.length }));
		});
		const holds = ([messages, rows]) => expect(read(rows).items).toEqual(read(messages).items);
		fc.assert(fc.property(cases, holds), { seed: 5, numRuns: 60 });
	});

	it('keeps the direction of the export among messages of the same minute', () => {
		const rows = FOUR.map((each, n) => ({ ...each, time: `9:0${n >> 1}` }));
		expect(read(rows.toReversed()).items).toEqual(FOUR);
	});

	it('turns a list whose results stand before their calls, and leaves its system prompt first', () => {
		expect(read({ system: 'S1', messages: WITH_CALL.toReversed() }).items).toEqual([
			S1,
			...WITH_CALL,
		]);
	});

	it('does not sort by IDs that are random', () => {
		const rows = FOUR.map((each, n) => ({ ...each, id: [7e8, 2e8, 9e8, 4e8][n] }));
		expect(read(rows)).toEqual({ items: FOUR, warnings: [] });
	});

	it("takes Redis's list for newest first, unless it has been turned already", () => {
		const texts = (...messages) => messages.map((each) => JSON.stringify(each));
		expect(read(texts(ai('A1'), human('Q1'), ai('Hi'))).items).toEqual([assistant('Hi'), Q1, A1]);
		expect(read(texts(human('Q1'), ai('A1')))).toEqual({ items: [Q1, A1], warnings: [] });
		expect(read([S1, texts(ai('A1'), human('Q1')), Q2]).items).toEqual([S1, Q1, A1, Q2]);
	});

	it('orders rows of whole turns without turning each', () => {
		const expected = { items: FOUR, warnings: [expect.stringMatching(/turned around/)] };
		expect(
			read([
				{ id: 2, q: 'Q2', a: 'A2' },
				{ id: 1, q: 'Q1', a: 'A1' },
			]),
		).toEqual(expected);
		const row = (id, ...messages) => ({ id, session: 's', messages });
		expect(read([row(2, Q2, A2), row(1, Q1, A1)])).toEqual(expected);
		expect(read([row(1, Q1, A1), row(2, ...FOUR)])).toEqual({
			items: FOUR,
			warnings: [expect.stringMatching(/earlier copies/)],
		});
	});

	it.each([
		[['01/02/2026', '02/01/2026'], /day or the month first/],
		[['yesterday', 'today'], /'yesterday' cannot be read/],
		[['23:58', '23:59', '0:01'], /no date/],
	])('keeps the order for %j, and says that it is in doubt', (times, doubt) => {
		const rows = times.map((timestamp, n) => ({ ...FOUR[n], timestamp }));
		expect(read(rows)).toEqual({
			items: FOUR.slice(0, times.length),
			warnings: [expect.stringMatching(doubt)],
		});
	});

	it('doubts a saved chat that ends with the question, but not one that an expression made', () => {
		expect(read(JSON.stringify([A1, Q2]))).toEqual({
			items: [A1, Q2],
			warnings: [expect.stringMatching(/starts with an answer/)],
		});
		expect(read([A1, Q2]).warnings).toEqual([]);
	});
});

describe('several chats', () => {
	const [one, two] = [
		[Q1, A1],
		[Q2, A2],
	];
	const mixed = (column) => [Q1, Q2, A1, A2].map((each, n) => ({ ...each, [column]: 'ab'[n % 2] }));
	const texts = ([q, a]) => [ai(a.content), human(q.content)].map((each) => JSON.stringify(each));

	it.each([
		['sessions', mixed('Session ID'), ['a', 'b']],
		['tickets', mixed('ticket_id'), ['a', 'b']],
		['a column of their own', mixed('Dialog No'), ['a', 'b']],
		['people', mixed('user_id'), ['a', 'b']],
		['merged cells', [{ ...Q1, chat: 'a' }, A1, { ...Q2, chat: 'b' }, A2], ['a', 'b']],
		[
			'records',
			{
				data: [
					{ id: 'a', conversations: one },
					{ id: 'b', items: two },
				],
			},
			['a', 'b'],
		],
		['keys', { a: one, b: { messages: two } }, ['a', 'b']],
		["Redis's keys", { a: texts(one), b: texts(two) }, ['a', 'b']],
		['lines', [one, two].map((messages) => JSON.stringify({ messages })).join('\n'), ['1', '2']],
		['lists in text', JSON.stringify([one, two]), ['1', '2']],
		[
			'IDs that differ past 2^53',
			JSON.stringify(mixed('chat_id'))
				.replaceAll('"a"', '9007199254740992')
				.replaceAll('"b"', '9007199254740993'),
			['9007199254740992', '9007199254740993'],
		],
		[
			'threads',
			[one, two].flatMap((chat, n) =>
				asThreadPages(chat)[0].data.map((each) => ({ ...each, thread_id: `t${n}` })),
			),
			['t0', 't1'],
		],
	])('are told apart by %s', (_name, value, ids) => {
		expect(readChats(value, 'History').map(({ id, items }) => [id, items])).toEqual([
			[ids[0], one],
			[ids[1], two],
		]);
		expect(() => read(value)).toThrow(`holds 2 chats ('${ids[0]}', '${ids[1]}')`);
	});

	it('are told apart by a plain ID only where several questions share it', () => {
		const withIds = (messages, ids) => messages.map((each, n) => ({ ...each, id: ids[n] }));
		expect(readChats(withIds([...FOUR, ...one], 'aaaabb'), 'History')).toMatchObject([
			{ id: 'a', items: FOUR },
			{ id: 'b', items: one },
		]);
		expect(read(withIds(FOUR, 'aabb'))).toEqual({
			items: FOUR,
			warnings: [expect.stringMatching(/taken for a turn's/)],
		});
	});

	it('each get their own system prompt', () => {
		const value = [{ system: 'S1', messages: one }, { messages: two }];
		expect(readChats(value, 'History').map(({ items }) => items)).toEqual([[S1, ...one], two]);
	});

	it.each([
		['lists that an expression joined', [one, two]],
		['a saved chat and new messages', [{ session_id: 's', messages: one }, ...two]],
		[
			'pages',
			[
				{ messages: one, has_more: true },
				{ messages: two, has_more: false },
			],
		],
		['rows that name their writer', FOUR.map((each, n) => ({ ...each, user_id: 'abcb'[n] }))],
	])('are not seen in %s', (_name, value) => expect(read(value).items).toEqual(FOUR));

	it('are read by the ten thousand', () => {
		const rows = numbered(40_000).map((each, id) => ({ ...each, id, session_id: id >> 2 }));
		const found = readChats(rows.toReversed(), 'History');
		expect(found).toHaveLength(10_000);
		expect(found.at(-1)).toMatchObject({ id: '0', items: numbered(4) });
	});
});
