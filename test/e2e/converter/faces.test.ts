// The command and the page, as the installed package has them.
import { spawnSync } from 'node:child_process';
import fs from 'node:fs';
import os from 'node:os';
import path from 'node:path';

import { convert } from '../../../converter/convert';
import { call, say } from '../../stand-in';
import { agentFlow, CALCULATOR, MEMORY } from '../../support/agents';
import { langchain } from '../../support/stockNodes';
import { PACKAGE } from '../../support/workflow';
import { useVendors } from '../support/subNodes';
import { useEditor } from '../support/suite';

const suite = useEditor();
const vendors = useVendors(suite);

const installed = (...parts) => path.join(suite.n8n.home, '.n8n/nodes/node_modules', ...parts);
const workflow = { ...agentFlow({ tool: CALCULATOR() }).toJSON(), name: 'Café 天气' };
const text = JSON.stringify(workflow);

describe('the command', () => {
	let folder;
	beforeEach(() => {
		folder = fs.mkdtempSync(path.join(os.tmpdir(), 'responses-loop-convert-'));
	});
	afterEach(() => fs.rmSync(folder, { recursive: true }));
	const write = (name, bytes) => fs.writeFileSync(path.join(folder, name), bytes);
	const read = (name) => fs.readFileSync(path.join(folder, name), 'utf8');
	const run = (args, options = {}) =>
		spawnSync(installed('.bin/n8n-responses-loop'), ['convert', ...args], {
			cwd: folder,
			encoding: 'utf8',
			...options,
		});

	const little = Buffer.from(`\uFEFF${text}`, 'utf16le');
	test.each([
		['UTF-8', text],
		['a BOM', `\uFEFF${text}`],
		['UTF-16', little],
		['UTF-16 without a BOM', little.subarray(2)],
		['big-endian UTF-16', Buffer.from(little).swap16()],
		['a code block from a forum', `\`\`\`json\n${text}\n\`\`\`\r\n`],
	])('reads %s', (_name, bytes) => {
		write('a.json', bytes);
		const { status, stdout, stderr } = run(['a.json']);
		expect([status, JSON.parse(stdout)]).toEqual([0, convert(workflow).json]);
		expect(stderr).toMatch(/^'Agent': Now Tool Calling.*\nConverted 1 of 1 agent/);
	});

	test('reads the standard input, and keeps long numbers', () => {
		const input = text.replace('{', '{"pinData":{"End":[{"json":{"id":9007199254740993}}]},');
		expect(run(['-'], { input }).stdout).toContain('"id": 9007199254740993');
	});

	test.each([
		['', 'is empty'],
		[text.slice(0, 200), 'not valid JSON'],
		['<!doctype html>', 'a web page'],
		['PK\x03\x04', 'an archive'],
		[Buffer.from(text, 'latin1'), 'UTF-8 or UTF-16'],
		['{"a":1}', 'not an n8n workflow'],
		[undefined, 'no file'],
	])('names the cause: %#', (bytes, cause) => {
		if (bytes !== undefined) write('a.json', bytes);
		expect(run(['a.json'])).toMatchObject({
			status: 1,
			stdout: '',
			stderr: expect.stringContaining(cause),
		});
	});

	test('converts a folder, and goes on after a bad file', () => {
		fs.mkdirSync(path.join(folder, 'in/deep'), { recursive: true });
		write('in/a.json', '{');
		write('in/deep/b.json', text);
		expect(run(['in', '--out', 'out'])).toMatchObject({
			status: 1,
			stderr: expect.stringContaining('a.json: '),
		});
		expect(JSON.parse(read('out/deep/b.json'))).toEqual(convert(workflow).json);
	});

	test('never overwrites its input', () => {
		write('a.json', text);
		fs.symlinkSync(folder, path.join(folder, 'link'));
		const appending = fs.openSync(path.join(folder, 'a.json'), 'a');
		const runs = [
			...['.', 'link', 'a.json'].map((out) => run(['a.json', '--out', out])),
			run(['a.json'], { stdio: ['ignore', appending, 'pipe'] }),
		];
		fs.closeSync(appending);
		expect(runs).toMatchObject(
			Array(4).fill({ status: 1, stderr: expect.stringContaining('overwrite') }),
		);
		expect(read('a.json')).toBe(text);
	});
});

describe('the page', () => {
	let page, requests;
	beforeEach(async () => {
		page = await suite.editor.page.context().newPage();
		requests = [];
		page.on('request', (request) => requests.push(request.url()));
		await page.goto(`file://${installed(PACKAGE, 'dist/convert.html')}`);
	});
	afterEach(async () => {
		await page.close();
		expect(requests).toHaveLength(1);
	});

	test("takes nodes from n8n's editor and gives them back, and the chat goes on", async () => {
		const { editor, n8n } = suite;
		const model = vendors.model('openAi', [
			({ body }) => call(body.tools[0].function.name, { input: '6*7' }),
			({ items, results }) =>
				say(
					`${items.filter(({ role }) => role === 'user').map(({ content }) => content)}: ${/\d+/.exec(JSON.stringify(results))}`,
				),
		]);
		const flow = agentFlow({
			version: 2.2,
			languageModel: model.node,
			tool: CALCULATOR(),
			memory: MEMORY(),
		});
		const [type, parameters, settings] = langchain('chatTrigger', 1.4, { options: {} });
		Object.assign(flow.node('Start'), {
			type,
			parameters,
			...settings,
			webhookId: flow.node('Start').id,
		});
		await editor.show((await n8n.createWorkflow(flow.toJSON())).id);
		await editor.page.bringToFront();
		expect(await editor.chat('one')).toBe('one: 42');

		const onCanvas = async (...keys) => {
			await editor.page.bringToFront();
			await editor.byId('canvas').click({ position: { x: 300, y: 60 } });
			for (const key of keys) await editor.page.keyboard.press(key, { delay: 200 });
		};
		await onCanvas('Control+a', 'Control+c');
		await page.bringToFront();
		await page.locator('#input').press('Control+v');
		await page.getByText('Converted 1 of 1 agent').waitFor();
		await page.getByRole('button', { name: 'Copy' }).click();
		await page.getByRole('button', { name: 'Copied' }).waitFor();

		await onCanvas('Control+a', 'Delete');
		await editor.node('Agent').waitFor({ state: 'hidden' });
		await editor.page.keyboard.press('Control+v');
		await editor.node('Message Appender').waitFor();
		expect(await editor.wiresFrom('Agent')).toEqual({ Done: 'End', Waiting: 'Message Appender' });
		expect(await editor.chat('two')).toBe('one,two: 42');
	}, 120_000);

	test("a workflow's text stays text", async () => {
		const name = '<img src=x onerror=document.title=1></textarea><script>document.title=1</script>';
		const buffer = Buffer.from(`\uFEFF${text.replaceAll('"Agent"', `"${name}"`)}`, 'utf16le');
		await page
			.locator('#file')
			.setInputFiles({ name: 'a.json', mimeType: 'application/json', buffer });
		expect(await page.locator('li').innerText()).toContain(name);
		expect(await page.locator('#output').inputValue()).toContain(name);
		expect([await page.title(), await page.locator('img').count()]).toEqual([
			'Convert a workflow',
			0,
		]);

		await page.locator('#input').fill('{"a":1}');
		expect(await page.locator('#status').innerText()).toContain('not an n8n workflow');
		expect(await page.locator('#result').isVisible()).toBe(false);
	});
});
