import { encode } from 'iconv-lite';

import { historyInFile } from '../../../lib/history/convert/fromFile';
import { readHistory } from '../../../lib/history/readHistory';
import { trimHistory } from '../../../lib/history/trim';
import { asThreadPages, numbered } from '../../support/histories';

const read = (value) => readHistory(value, 'History');
const user = (content) => ({ role: 'user', content });
const PAIR = numbered(2);
const JSON_TEXT = JSON.stringify(PAIR);

describe('reading a history', () => {
	it.each([
		['a byte-order mark', `\uFEFF${JSON_TEXT}`],
		['a code fence', `\`\`\`json\n${JSON_TEXT}\n\`\`\``],
		['smart quotes', JSON_TEXT.replace(/"(\w+)"/g, '“$1”')],
		['a trailing comma', JSON_TEXT.replace(/]$/, ',]')],
		[
			'JSON Lines with commas, in a fence',
			`\`\`\`\r${PAIR.map((each) => `${JSON.stringify(each)},\r`).join('')}\`\`\``,
		],
		['a list with one message on each line', `{"messages":${JSON_TEXT.replace('},{', '},\n{')}}`],
		['JSON that was encoded twice', JSON.stringify(JSON_TEXT)],
		['a Data Table row', { id: 1, session: 'a', messages: JSON_TEXT, createdAt: '2026-01-01' }],
		['a Data Table row per message', PAIR.map((message, id) => ({ id, session: 'a', ...message }))],
		[
			"n8n's Postgres chat memory",
			[
				{ id: 1, message: { type: 'human', content: 'm0' } },
				{ id: 2, message: { type: 'ai', content: 'm1', tool_calls: [] } },
			],
		],
		[
			"n8n's Redis chat memory",
			[
				{ type: 'human', data: { content: 'm0' } },
				{ type: 'ai', data: { content: 'm1' } },
			],
		],
		['other column names', [{ Sender: 'Human', Text: 'm0' }, {}, { Sender: 'Bot', Text: 'm1' }]],
		[
			'roles in another case',
			[
				{ role: 'User', content: 'm0' },
				{ role: 'ASSISTANT ', content: 'm1' },
			],
		],
	])('takes %s', (_name, value) => expect(read(value)).toEqual({ items: PAIR, warnings: [] }));

	it.each([undefined, null, '', ' ', [], '[]', {}, [{}], { id: 1, session: 'a', messages: null }])(
		'takes %j for a chat that has not begun',
		(value) => expect(read(value)).toEqual({ items: [], warnings: [] }),
	);

	it("keeps a thread's attachments and images", () => {
		const [page] = asThreadPages([
			{ ...user('See'), attachments: [{ file_id: 'file-1', tools: [] }] },
		]);
		page.data[0].content.push({ type: 'image_file', image_file: { file_id: 'file-2' } });
		expect(read(page).items).toEqual([
			user([
				{ type: 'input_text', text: 'See' },
				{ type: 'input_image', file_id: 'file-2', detail: 'auto' },
				{ type: 'input_file', file_id: 'file-1' },
			]),
		]);
	});

	it('pairs the oldest form of function calls, which has no IDs', () => {
		const { items } = read([
			{ role: 'assistant', content: null, function_call: { name: 'look', arguments: '{"a":1}' } },
			{ role: 'function', name: 'look', content: 'found' },
		]);
		expect(items).toEqual([
			{ type: 'function_call', call_id: items[0].call_id, name: 'look', arguments: '{"a":1}' },
			{ type: 'function_call_output', call_id: items[0].call_id, output: 'found' },
		]);
	});

	it('passes on item types that it does not know', () => {
		const items = [user('a'), { type: 'hologram_call', id: 'h_1', beam: [1] }];
		expect(read(items)).toEqual({ items, warnings: [] });
	});

	it.each([
		[
			{ role: 'narrator', content: 'x' },
			/entry 2: left out, because the role 'narrator' is unknown/,
		],
		[{ note: 'x' }, /entry 2: left out, because it has no role/],
		[{ role: 'tool', tool_call_id: 'c', content: 'x' }, /its call is not in the history/],
		[user([{ type: 'input_audio', input_audio: {} }]), /'input_audio' has no counterpart/],
		[
			{
				role: 'assistant',
				content: [{ type: 'image_url', image_url: { url: 'https://example.com/a' } }],
			},
			/can hold only text/,
		],
		[{ Role: 'user', Content: '' }, /without content/],
		[{ role: 'user', content: '' }, /without content/],
		[{ role: 'user', content: [] }, /without content/],
	])('reports %j', (entry, warning) => {
		const { items, warnings } = read([user('a'), entry]);
		expect(items).toEqual([user('a')]);
		expect(warnings.join()).toMatch(warning);
	});

	it('reports an export that lacks its last page', () => {
		expect(read(asThreadPages(numbered(30))[0]).warnings).toEqual([
			expect.stringMatching(/lacks its last page/),
		]);
	});

	it('turns rows that are sorted newest first, and says so', () => {
		const rows = PAIR.map((row, day) => ({ ...row, createdAt: `2026-01-0${day + 1}T00:00:00Z` }));
		expect(read(rows.toReversed())).toEqual({
			items: PAIR,
			warnings: [expect.stringMatching(/turned around/)],
		});
	});

	it('turns a page of items that the API listed newest first, and says so', () => {
		const page = { object: 'list', data: PAIR.toReversed(), has_more: false };
		expect(read(page)).toEqual({ items: PAIR, warnings: [expect.stringMatching(/turned around/)] });
	});

	it.each([
		['{"role":"user"}\n{"role"', /record 2' is not valid JSON/],
		['Hello', /not a chat history/],
		['[{"role": "user"', /not valid JSON/],
		[[{ name: 'Ann', city: 'Oslo' }], /no role .*'name', 'city'/],
		['['.repeat(50) + ']'.repeat(50), /nested too deeply/],
	])('refuses %j', (value, message) => expect(() => read(value)).toThrow(message));

	it('reads and trims 100,000 messages', () => {
		const { items } = read(JSON.stringify(numbered(100_000)));
		expect(trimHistory(items, { turns: 1 })).toEqual(items.slice(-2));
	});
});

describe('reading a history file', () => {
	const CHAT = [user('Grüße, "Zoë"\nbis später'), { role: 'assistant', content: 'Schön; danke' }];
	const table = (d) =>
		`Role${d}Content\r\nuser${d}"Grüße, ""Zoë""\r\nbis später"\r\nassistant${d}"Schön; danke"\r\n`;
	const readFile = async (bytes, mimeType = 'text/csv') => {
		const { value, warnings } = await historyInFile({
			bytes: Buffer.from(bytes),
			fileName: 'chat',
			mimeType,
		});
		return { items: read(value).items, warnings };
	};

	it.each([
		['commas', table(',')],
		['semicolons under a title', `Chat export\r\n\r\n${table(';')};\r\n`],
		['tabs in UTF-16', encode(table('\t'), 'utf-16')],
		['JSON in UTF-16', encode(JSON.stringify(CHAT), 'utf-16be')],
	])('takes %s', async (_name, bytes) =>
		expect(await readFile(bytes)).toEqual({ items: CHAT, warnings: [] }),
	);

	it('keeps the letters of UTF-8 that holds a stray byte', async () => {
		const bytes = Buffer.concat([Buffer.from(`${table(',')}user,a`), Buffer.from([0xe9])]);
		const { items, warnings } = await readFile(bytes);
		expect(items).toEqual([...CHAT, user('a\uFFFD')]);
		expect(warnings).toHaveLength(1);
	});

	it('says which encoding it guessed', async () => {
		expect(await readFile(encode(table(';'), 'windows-1252'))).toEqual({
			items: CHAT,
			warnings: [expect.stringMatching(/windows-1252/)],
		});
	});

	it.each([
		['a,b\n1,2', 'text/csv', /columns 'role' and 'content'/],
		['role,content\nuser,Hello, you', 'text/csv', /line 2/],
		[' ', 'text/plain', /is empty/],
		['%PDF-1.4', 'application/pdf', /cannot be read from/],
	])('refuses %j', (bytes, type, message) =>
		expect(readFile(bytes, type)).rejects.toThrow(message),
	);
});

describe('trimming', () => {
	it('keeps an MCP call with the approval that it names', () => {
		const items = [
			user('a'),
			{ type: 'mcp_approval_request', id: 'r' },
			{ type: 'mcp_approval_response', approval_request_id: 'r', approve: true },
			user('b'),
			{ type: 'mcp_call', id: 'm', approval_request_id: 'r' },
		];
		expect(trimHistory([user('old'), ...items], { turns: 1 })).toEqual(items);
	});

	it('counts a text file by its size', () => {
		const file = {
			type: 'input_file',
			n8n_file: { id: 'x', fileName: 'a.txt', mimeType: 'text/plain', bytes: 5000 },
		};
		expect(trimHistory([user([file]), user('b')], { characters: 1000 })).toEqual([user('b')]);
	});
});
