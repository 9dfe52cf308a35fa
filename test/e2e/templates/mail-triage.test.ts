// The template mail-triage, unchanged, between a local inbox and a local SMTP server.
import { devices } from 'playwright-core';

import { readTemplate } from '../../../scripts/start/templates';
import { call, fault, say } from '../../stand-in';
import { report, until } from '../../support/script';
import { chooseCredentials } from '../support/credentials';
import { startMail } from '../support/mail';
import { useEditor } from '../support/suite';

const [INBOX, APPROVER] = ['support@example.com', 'you@example.com'];
const suite = useEditor();
let mail, model, workflow;

beforeAll(async () => {
	model = suite.server.model(
		(context) => {
			const [, subject] = /^Subject: (.*)/m.exec(context.userText);
			if (context.turn > 1) return report(context);
			if (subject === 'Offer') return call('ignore', { reason: 'Advertising' });
			if (subject === 'Complaint') return call('hand_over', { reason: 'An angry customer' });
			if (subject === 'Broken') return fault.status(400, { message: 'The model has a cold.' });
			if (subject === 'Odd') return say('I called nothing.');
			return call('send_reply', { text: `About ${subject}: <i hidden>yes</i> &lt;` });
		},
		{ name: 'gpt-5.4-mini' },
	);
	mail = await startMail(suite.n8n, [INBOX, APPROVER]);
	const template = readTemplate('mail-triage.json', suite.credentials);
	await chooseCredentials(suite.n8n, template, mail.credentials);
	workflow = await suite.n8n.createWorkflow(template);
	await suite.n8n.activate(workflow);
});
afterAll(async () => {
	await suite.n8n.rest('POST', `/workflows/${workflow.id}/deactivate`, {});
	await mail.close();
});

const receive = (Subject, From, headers = {}, text = 'Hello') =>
	mail.receive({ From, To: INBOX, Subject, ...headers }, text);
const toOthers = () => mail.sent.filter(({ recipients }) => recipients.join() !== APPROVER);

async function sentAs(subject) {
	const find = () => mail.sent.find((each) => each.subject === subject);
	await until(find, `a mail with the subject '${subject}'`);
	return find();
}

/** Opens every link of an approval mail as a link scanner does, which must change nothing. */
async function scan({ html }) {
	const urls = [...html.matchAll(/href="([^"]*-waiting\/[^"]+)"/g)].map(([, url]) => new URL(url));
	const [, id] = /-waiting\/(\d+)/.exec(urls[0].pathname);
	await suite.n8n.execution(id, { until: 'waiting' });
	// n8n takes anything but a browser for a link preview.
	const headers = { 'user-agent': devices['Desktop Chrome'].userAgent };
	const links = urls.map(({ pathname, search }) => suite.n8n.url + pathname + search);
	for (const link of links) {
		for (const more of ['', '&approved=true&Decision=Send&field-0=Send'])
			await fetch(link + more, { headers });
	}
	expect((await suite.n8n.execution(id, { until: 'waiting' })).status).toBe('waiting');
	return { id, link: links[0] };
}

/** Answers the form behind an approval mail, and waits for the end of its execution. */
async function click(approval, label) {
	const { id, link } = await scan(approval);
	const { page } = suite.editor;
	await page.goto(link);
	await page.getByLabel(label, { exact: true }).check();
	await page.locator('#submit-btn').click();
	const run = await suite.n8n.execution(id);
	expect(run.error).toBeUndefined();
	return run.json('Tool Calling')[0].text;
}

test('each draft waits for its own approval, in any order, and goes to its own sender', async () => {
	receive('Hours', 'Ann <ann@example.org>', {}, '<a href="https://example.org/x">Send</a>');
	receive('Returns', 'bob@example.org');
	receive('Re: Bells', 'shop@example.org', { 'Reply-To': 'cy@example.org' });
	const [hours, returns, bells] = await Promise.all(
		['Hours', 'Returns', 'Re: Bells'].map((subject) => sentAs(`Approve a reply: ${subject}`)),
	);
	await scan(hours);
	expect(toOthers()).toEqual([]);
	// Neither the sender nor the model can add a button or hide a word.
	expect(hours.html).not.toMatch(/<a href="https:..example.org|<i hidden/);
	expect(hours.html).toContain('About Hours: &#60;i hidden&#62;yes&#60;/i&#62; &#38;lt;');
	expect(bells.html).toContain('Send this to cy@example.org?');

	await click(bells, 'Send');
	expect(await click(returns, 'Discard')).toContain('not approved');
	expect(toOthers()).toHaveLength(1);
	await click(hours, 'Send');
	expect(toOthers()).toMatchObject([
		{ recipients: ['cy@example.org'], subject: 'Re: Bells', from: { address: INBOX } },
		{
			recipients: ['ann@example.org'],
			subject: 'Re: Hours',
			text: 'About Hours: <i hidden>yes</i> &lt;\n',
		},
	]);
	expect(mail.sent).toHaveLength(5);
});

test('a person hears of hand-overs and failures, and automatic and own mail reaches no model', async () => {
	const [sentBefore, askedBefore] = [mail.sent.length, model.requests.length];
	receive('Away', 'ann@example.org', { 'Auto-Submitted': 'auto-replied' });
	receive('Mine', `Me <${APPROVER.toUpperCase()}>`);
	for (const subject of ['Offer', 'Complaint', 'Broken', 'Odd']) receive(subject, 'di@example.org');
	expect((await sentAs('Needs you: Complaint')).text).toMatch(/An angry customer[^]*di@example/);
	expect((await sentAs('Needs you: Broken')).text).toContain('The model has a cold.');
	expect((await sentAs('Needs you: Odd')).text).toContain('I called nothing.');
	await until(() => model.requests.length >= askedBefore + 4);

	const subjects = model.requests.map(({ input }) => /Subject: (.*)/.exec(input[0].content)[1]);
	expect(subjects.slice(askedBefore).sort()).toEqual(['Broken', 'Complaint', 'Odd', 'Offer']);
	expect(subjects.join()).not.toContain('Approve a reply');
	expect(mail.sent.slice(sentBefore).map(({ recipients }) => recipients)).toEqual(
		Array(3).fill([APPROVER]),
	);
	expect(mail.readMails()).toEqual([]);
});
