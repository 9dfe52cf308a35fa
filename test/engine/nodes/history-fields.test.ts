// Exports that only their user can explain, read with the Message Builder's option 'History Fields'.
import { assistant, user } from '../../support/chats';
import { useEngine } from '../../support/engine';
import { builder, inSequence } from '../../support/resources';
import { binary } from '../../support/script';

const engine = useEngine();
const [Q, A] = ['Any kayaks?', 'Yes, four.'];

async function build(source, values?) {
	const text = typeof source === 'string' ? source : JSON.stringify(source);
	const flow = inSequence({
		Build: builder({ historyFrom: 'file', options: values ? { historyFields: { values } } : {} }),
	});
	const run = await engine.run(flow, [
		{ json: {}, binary: { data: binary(text, 'chat.txt', 'text/plain') } },
	]);
	return run.error ?? run.json('Build');
}

const slack = [
	{
		type: 'message',
		subtype: 'channel_join',
		user: 'U1',
		text: '<@U1> has joined the channel',
		ts: '1700000000.000100',
	},
	{
		type: 'message',
		subtype: 'bot_message',
		bot_id: 'B1',
		username: 'Shop Bot',
		text: A,
		ts: '1700000002.000100',
	},
	{
		type: 'message',
		user: 'U1',
		text: Q,
		ts: '1700000001.000200',
		user_profile: { real_name: 'Ann Lee' },
		blocks: [
			{
				type: 'rich_text',
				elements: [{ type: 'rich_text_section', elements: [{ type: 'text', text: Q }] }],
			},
		],
	},
];
const said = (name, isBot, content, minute) => ({
	id: `11${minute}`,
	type: 'Default',
	timestamp: `2026-01-05T10:0${minute}:00+00:00`,
	content,
	author: { id: `9${minute}`, name, nickname: `${name} here`, isBot },
	attachments: [],
	embeds: [],
	mentions: [],
});
const discord = {
	guild: { id: '1', name: 'Boat Club' },
	channel: { id: '2', name: 'general', topic: 'All about boats' },
	messages: [said('ann', false, Q, 1), said('helper', true, A, 2)],
};
const telegram = (id, question = Q) => ({
	name: 'Shop Bot',
	type: 'bot_chat',
	id,
	messages: [
		{
			id: 1,
			type: 'message',
			date: '2026-01-05T10:01:00',
			from: 'Ann',
			from_id: 'user1',
			text: question,
		},
		{
			id: 2,
			type: 'message',
			date: '2026-01-05T10:02:00',
			from: 'Kayaks Ltd',
			from_id: 'user2',
			reply_to_message_id: 1,
			text: ['Yes, ', { type: 'bold', text: 'four' }, '.'],
			text_entities: [
				{ type: 'plain', text: 'Yes, ' },
				{ type: 'bold', text: 'four' },
				{ type: 'plain', text: '.' },
			],
		},
	],
});

test.each([
	[
		'Slack',
		slack,
		{ speaker: 'user', text: 'text', time: 'ts', assistant: 'B1' },
		[/turned around/, /1 notice/],
	],
	[
		'Slack, by names',
		slack,
		{ speaker: 'user_profile.real_name', assistant: 'shop bot' },
		[/turned around/, /1 notice/],
	],
	[
		'Discord',
		discord,
		{ list: 'messages', text: 'content', speaker: 'author.name', assistant: 'helper' },
	],
	['Discord, by a flag', discord, { speaker: 'messages.author.isBot', assistant: 'true' }],
	[
		'Telegram',
		telegram(7),
		{ list: 'messages', speaker: 'from', time: 'date', assistant: 'Kayaks Ltd' },
	],
	['Telegram, by the assistant alone', telegram(7), { assistant: 'Kayaks Ltd' }],
	[
		'a table',
		`Wann;Wer;Was\n2026-01-02;Laden;${A}\n2026-01-01;Ann;${Q}`,
		{ text: 'was', speaker: 'Wer', time: 'Wann', assistant: 'Laden' },
		[/turned around/],
	],
	[
		'one of two lists',
		{ kept: [user(Q), assistant(A)], title: 'Boats', messages: [] },
		{ list: 'kept' },
	],
	[
		'a list by its whole path',
		{ old: { items: [user('Hm?')] }, kept: { items: [user(Q), assistant(A)] } },
		{ list: 'kept.items' },
		[/old.items/],
	],
	[
		'someone who calls themselves System',
		[
			{ by: 'System', text: Q },
			{ by: 'Shop', text: A },
		],
		{ speaker: 'by', assistant: 'Shop' },
	],
	[
		'an internal note',
		[
			{ by: 'Ann', text: Q },
			{ by: 'Shop', text: 'A hard case.', private: true },
			{ by: 'Shop', text: A },
		],
		{ speaker: 'by', assistant: 'Shop' },
		[/internal note/],
	],
	[
		'a discarded answer',
		[
			{ id: 'a', by: 'Ann', text: Q },
			{ id: 'b', parent_id: 'a', by: 'Shop', text: 'No.' },
			{ id: 'c', parent_id: 'a', by: 'Shop', text: A },
		],
		{ speaker: 'by', assistant: 'Shop' },
		[/answered again/],
	],
	[
		"a page of Slack's API",
		{
			has_more: true,
			messages: [
				{ user: 'U1', text: Q },
				{ user: 'U2', bot_profile: { name: 'Shop' }, text: A },
			],
		},
		{ list: 'messages', speaker: 'user', assistant: 'Shop' },
		[/last page/],
	],
	[
		'a photo',
		[
			{ from: 'Ann', text: Q, photo: 'photos/1.jpg' },
			{ from: 'Shop', text: A },
		],
		{ assistant: 'Shop' },
		[/'photo'/],
	],
])('%s', async (...[, source, values, warned = []]) => {
	const [{ messages, warnings = [] }, ...others] = [await build(source, values)].flat();
	expect([messages, others]).toEqual([[user(Q), assistant(A)], []]);
	expect(warnings).toEqual(warned.map((each) => expect.stringMatching(each)));
});

test("each chat of Telegram's whole export gives an item", async () => {
	const source = { chats: { list: [telegram(7), telegram(8, 'And canoes?')] } };
	expect(
		await build(source, { list: 'chats.list.messages', assistant: 'Kayaks Ltd' }),
	).toMatchObject([
		{ session_id: '7', messages: [user(Q), assistant(A)] },
		{ session_id: '8', messages: [user('And canoes?'), assistant(A)] },
	]);
});

test.each([
	[discord, undefined, /'History Fields'.*messages\.content.*messages\.author\.name/],
	[slack, undefined, /'History Fields'.*user, text, ts/],
	['Wann;Wer;Was\n1;2;3', undefined, /Wann;Wer;Was.*'History Fields'/],
	[discord, { text: 'words', assistant: 'helper' }, /The fields are: .*messages\.content/],
	[discord, { assistant: 'Bob' }, /one of its speakers: 'ann', 'helper'/],
	[discord, { speaker: 'author.name' }, /set 'Assistant'/],
])('a refusal shows the way out (%#)', async (source, values, advice) => {
	expect((await build(source, values)).description).toMatch(advice);
});
