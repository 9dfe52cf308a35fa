// The template coding-agent in the editor's chat. Its folder is in n8n's temporary home.
import { existsSync, mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import path from 'node:path';

import { call, fault } from '../../stand-in';
import { useEditor } from '../support/suite';
import { importTemplate } from '../support/templates';

jest.setTimeout(180_000);

const suite = useEditor();
const inFolder = (name) => path.join(suite.n8n.home, 'coding-agent', name);
const bash = (command) => call('run_bash', { command, purpose: 'To test' });
const shown = (text) => suite.editor.page.locator('.chat-message-from-bot').getByText(text).last();
const click = (name) =>
	suite.editor.page
		.getByRole('button', { name })
		.and(suite.editor.page.locator(':not([class*=disabled])'))
		.click();

test('each command waits for its own approval, and the session goes on in a new chat', async () => {
	const [approved, declined] = [`${crypto.randomUUID()}.txt`, `${crypto.randomUUID()}.txt`];
	const gate = crypto.randomUUID();
	const first = `until [ -e ${gate} ]; do sleep 0.1; done; echo "it's $((1 + 1))" | tee ${approved}; echo warning >&2; exit 3`;
	const second = `touch ${declined}\n\`\`\`\n<!-- hidden -->`;
	let outputs;
	const bot = await importTemplate(suite, 'coding-agent', ({ userText, turn, results, items }) => {
		if (userText === 'Break') return fault.status(400, { message: 'The model has a cold.' });
		if (userText === 'Blue') {
			const users = items.filter(({ role }) => role === 'user');
			const said = users.map(({ content }) => content[0].text ?? content);
			return call('finish', { summary: `Heard ${said.join(', ')}` });
		}
		if (turn === 1) return [bash(first), bash(second)];
		outputs = results.map(({ value }) => value);
		return call('request_more_info', { question: 'Which colour?' });
	});
	const { show, sendChat, lastReply } = suite.editor;
	await show(bot.id);
	await sendChat('Paint');
	await shown(first).waitFor();
	await click('Approve');
	// The command cannot end before its progress has shown.
	await shown('# To test').waitFor();
	mkdirSync(inFolder(''), { recursive: true });
	writeFileSync(inFolder(gate), '');
	await shown(declined).waitFor();
	expect(await lastReply()).toContain(second);
	await click('Decline');
	await shown('Which colour?').waitFor();

	expect(outputs).toEqual([
		{ stdout: "it's 2", stderr: 'warning', exit_code: 3 },
		{ error: expect.stringContaining('declined') },
	]);
	expect(readFileSync(inFolder(approved), 'utf8')).toBe("it's 2\n");
	expect(existsSync(inFolder(declined))).toBe(false);

	const [resume] = /\/resume \S+/.exec(await lastReply());
	await suite.editor.byId('refresh-session-button').click();
	await sendChat('/resume nothing');
	await shown('There is no such session').waitFor();
	await sendChat(`${resume} Break`);
	await shown('The model has a cold.').waitFor();
	expect(await lastReply()).not.toContain(resume);
	await sendChat('Blue');
	await shown('Heard Paint, Break, Blue').waitFor();
});

test('with ask_first off, commands run unasked, within limits of time and output', async () => {
	let outputs;
	const bot = await importTemplate(suite, 'coding-agent', ({ turn, results }) => {
		outputs = results.map(({ value }) => value);
		const commands = ['cat; echo "[$N8N_USER_FOLDER]"; seq 100000', 'sleep 600'];
		return turn === 1 ? commands.map(bash) : call('finish', { summary: 'All done' });
	});
	const saved = await suite.n8n.rest('GET', `/workflows/${bot.id}`);
	const settings = saved.nodes.find(({ name }) => name === 'Settings').parameters.assignments;
	const [, askFirst, seconds] = settings.assignments;
	[askFirst.value, seconds.value] = [false, 3];
	await suite.n8n.replaceNodes(bot.id, saved);

	await suite.editor.show(bot.id);
	await suite.editor.sendChat('Work');
	await shown('All done').waitFor();
	expect(outputs).toEqual([
		{
			stdout: expect.stringMatching(/^\[\]\n1\n[^]{9000,10100}was cut[^]{9000,10100}\n100000$/),
			stderr: '',
			exit_code: 0,
		},
		{ stdout: '', stderr: expect.stringContaining('limit of 3 seconds'), exit_code: 124 },
	]);
});

test('a session that was left at an approval is remembered, with its call as interrupted', async () => {
	const bot = await importTemplate(suite, 'coding-agent', () => bash('true'));
	for (const chatInput of ['First', 'Second']) {
		const json = { action: 'sendMessage', sessionId: bot.id, chatInput };
		const id = await suite.n8n.runFrom(bot.id, 'Chat', { json });
		expect((await suite.n8n.execution(id, { until: 'waiting' })).status).toBe('waiting');
		await suite.n8n.stop(id);
	}
	expect(bot.model.requests[1].input.filter(({ type }) => type !== 'reasoning')).toMatchObject([
		{ content: 'First' },
		{ name: 'run_bash' },
		{ output: expect.stringContaining('interrupted') },
		{ content: 'Second' },
	]);
});
