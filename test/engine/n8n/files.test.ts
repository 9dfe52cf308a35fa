import { say } from '../../stand-in';
import { unreadableFile, useEngine } from '../../support/engine';
import { binary } from '../../support/script';
import { Flow, generation } from '../../support/workflow';

const engine = useEngine();
const MB = 1024 * 1024;

const node = (type, parameters) => new Flow().add('Node', type, parameters).wire('Start', 'Node');
const withFile = (file) => [{ json: { text: 'Read it' }, binary: { data: file } }];

test.each([
	['an attachment', 50, () => generation('any', { options: { attachFiles: true } })],
	['a history', 32, () => node('messageBuilder', { historyFrom: 'file' })],
	[
		'an OpenAPI document',
		32,
		() => node('functionGenerator', { source: 'openApi', readFrom: 'binary' }),
	],
	['an upload', 512, () => node('responsesResources', { resource: 'file', operation: 'upload' })],
])('%s past %i MB is refused without being read', async (_what, limit, build) => {
	const file = unreadableFile('big.txt', (limit + 1) * MB);
	const before = engine.server.requests.length;
	const { error } = await engine.run(build(), withFile(file));
	expect(error.message).toBe(
		`The file 'big.txt' has ${limit + 1} MB, and the limit is ${limit} MB`,
	);
	expect(engine.server.requests).toHaveLength(before);
});

test.each([
	['UTF-16', Buffer.from('\uFEFFname;city\r\nZoë;Köln', 'utf16le'), undefined],
	['UTF-16 without a mark', Buffer.from('name;city\r\nZoë;Köln', 'utf16le').swap16(), undefined],
	[
		'Windows-1252',
		Buffer.from('name;city\r\nZoë;Köln', 'latin1'),
		[expect.stringContaining('windows-1252')],
	],
])(
	'a CSV file in %s with a generic type reaches the model as its text',
	async (_encoding, bytes, warnings) => {
		const flow = generation(
			engine.server.model(({ items }) => say(items[0].content[1].text)),
			{ options: { attachFiles: true } },
		);
		const [json] = (
			await engine.run(flow, withFile(binary(bytes, 'a.csv', 'application/octet-stream')))
		).json('Generation');
		expect([json.text, json.warnings]).toEqual(['File "a.csv":\nname;city\r\nZoë;Köln', warnings]);
	},
);
