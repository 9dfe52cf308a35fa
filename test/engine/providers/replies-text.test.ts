// Repeated or unclean text, in the result and in the chat.
import fc from 'fast-check';

import { cleanText } from '../../../lib/history/cleanText';
import { LiveText } from '../../../lib/history/LiveText';
import { useEngine } from '../../support/engine';
import {
	added,
	completed,
	delta,
	message,
	response,
	sse,
	streamOf,
	useReplies,
} from '../../support/rawServer';

const { generate } = useReplies(useEngine());
const CITE = '\uE200cite\uE202turn0search3\uE201';
const messages = (...texts) =>
	texts.map((entry, index) => {
		const [text, phase] = [entry].flat();
		return message(text, { id: `msg_${index}`, phase });
	});

async function expectText(output, text, chat = text) {
	expect((await generate([response(output)])).result.text).toBe(text);
	for (const size of [1, 1000]) {
		const streamed = await generate([streamOf(output, size)], { streaming: true });
		expect([streamed.result.text, streamed.chat]).toEqual([text, chat]);
	}
}

test.each([
	['one message twice', [message('It is 5.'), message('It is 5.')], 'It is 5.'],
	['the same words under two IDs', messages('It is 5.', 'It is 5.\n'), 'It is 5.'],
	[
		'commentary that is the final answer',
		messages(['It is 5.', 'commentary'], ['It is 5.', 'final_answer']),
		'It is 5.',
	],
	['a citation mark', messages(`Sunny.${CITE} Warm.${CITE}`), 'Sunny. Warm.'],
	['an entity mark', messages('In \uE200entity\uE202["city","Oslo"]\uE201 now'), 'In Oslo now'],
	["file search's mark", messages('Yes【4:0†policy.pdf】.'), 'Yes.'],
	['thinking', messages('<think>\nHm, 2+3.\n</think>\n\nIt is 5.'), 'It is 5.'],
	['empty thinking', messages('\n<think></think>It is 5.'), 'It is 5.'],
	['thinking as a message of its own', messages('<thinking>Hm</thinking>', 'It is 5.'), 'It is 5.'],
	[
		'channels',
		messages(
			'<|channel|>analysis<|message|>Hm<|end|><|start|>assistant<|channel|>final<|message|>It is 5.<|return|>',
		),
		'It is 5.',
	],
	["Gemma's channel", messages('<|channel>thought\nHm<channel|>It is 5.'), 'It is 5.'],
])('%s is cleaned', (_what, output, text) => expectText(output, text));

test('thinking of which only the end is marked leaves the result, though the chat has shown it', () =>
	expectText(messages('Hm.\n</think>\n\nIt is 5.'), 'It is 5.', 'Hm.\n</think>\n\nIt is 5.'));

test.each([
	['It', 'It arrives', 'It arrives on Friday.'],
	['It', 'It arrives on Friday.'],
	['It ', 'It arr', 'It arr', 'It arrives.', 'It arrives. Anything else?'],
	['I', 'I installed', 'I installed it.'],
	['It costs 1', 'It costs 12', 'It costs 12 euros.'],
	['Yes.', 'Yes. It arrives.', 'Yes. It arrives. Friday.'],
	['It', 'It is', 'It is 5'],
	['它', '它周五', '它周五到。'],
])('an answer that is sent as it grows is said once: %j, %j', async (...texts) => {
	await expectText(messages(...texts), texts.at(-1));
	await expectText(messages(...texts.map((text) => [text, 'final_answer'])), texts.at(-1));
});

test('what was said before an answer grew stays', () =>
	expectText(messages('I looked.', 'It', 'It is', 'It is 5.'), 'I looked.\n\nIt is 5.'));

test.each([
	['Ann', 'Anna'],
	['Ann', 'Anna', 'Annabel'],
	['New York', 'New York City'],
	['/usr', '/usr/local', '/usr/local/bin'],
	['Buy milk', 'Buy milk powder', 'Buy eggs'],
	['Ho', 'Ho, ho', 'Ho, ho, ho, ho!'],
	['Step 1', 'Step 10', 'Step 100'],
	['It\nIt arrives\nIt arrives on Friday.'],
	['la la la\n\nla la la'],
	['Chorus', 'Verse', 'Chorus'],
	['It is 5.', 'It is 5. Surely.', 'It is'],
	['Strip it:\n```html\n<think>x</think>\n```'],
	['```\n<think>\nx\n</think>\ny\n```'],
	['End with\n```\n</think>\n```'],
	['<think> is the tag that opens it.'],
	['<think> and </think> enclose it.'],
	['<b>a < b</b> 【重要】 \uE200 <'],
	['The stop token is <|im_end|>'],
	['  indented\n'],
])('a right answer stays: %j', (...texts) => expectText(messages(...texts), texts.join('\n\n')));

test('commentary that differs shows in the chat, and not in the text', () =>
	expectText(
		messages(['Looking.', 'commentary'], ['It is 5.', 'final_answer']),
		'It is 5.',
		'Looking.\n\nIt is 5.',
	));

test.each([[[]], [[added(message(''))]]])(
	'an ID that changes on every delta gives one paragraph',
	async (start) => {
		const deltas = ['It ', 'is ', '5.'].map((text, index) =>
			delta(text, { item_id: `id${index}` }),
		);
		const { chat, result } = await generate(
			[sse([...start, ...deltas, completed(message('It is 5.'))])],
			{ streaming: true },
		);
		expect([chat, result.text]).toEqual(['It is 5.', 'It is 5.']);
	},
);

test('thinking that was cut off is no answer, and the history keeps what the model wrote', async () => {
	const cut = message('<think>Hm, so');
	const { result } = await generate([response(cut, { status: 'incomplete' })]);
	expect([result.text, result.stop_reason, result.messages[1]]).toEqual([
		'',
		'max_output_tokens',
		cut,
	]);
});

test('citations point at the same words in the cleaned text', async () => {
	const cited = (id, raw, ...words) =>
		message(
			raw,
			{ id },
			words.map((word) => {
				const start_index = [...raw.slice(0, raw.indexOf(word))].length;
				return { type: 'url_citation', start_index, end_index: start_index + word.length };
			}),
		);
	const first = cited(
		'msg_1',
		`<think>🤔</think>Oslo 🌞${CITE} and Bergen${CITE}.`,
		'Oslo',
		`Bergen${CITE}`,
	);
	const { result } = await generate([
		response([first, { ...first, id: 'msg_2' }, cited('msg_3', `${CITE}Also Bodø`, 'Bodø')]),
	]);
	const words = result.citations.map((at) =>
		[...result.text].slice(at.start_index, at.end_index).join(''),
	);
	expect(words).toEqual(['Oslo', 'Bergen', 'Bodø']);
});

test('however a text is cut into deltas, the chat shows the cleaned text', () => {
	const piece = fc.constantFrom(
		'a',
		' ',
		'\n',
		'<',
		'【',
		'`',
		CITE,
		'【1:2†x】',
		'<think>',
		'b</think>',
		'<|im_end|>x',
	);
	const property = fc.property(fc.array(piece), fc.integer({ min: 1, max: 9 }), (pieces, size) => {
		const raw = `${pieces.join('')}.`;
		const live = new LiveText();
		const shown = raw.match(new RegExp(`[^]{1,${size}}`, 'g')).map((text) => live.push(text));
		expect((shown.join('') + live.end()).trim()).toBe(cleanText(raw, true).text.trim());
	});
	fc.assert(property, { seed: 12, numRuns: 3000 });
});
