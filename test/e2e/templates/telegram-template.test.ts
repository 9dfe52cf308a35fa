// The Telegram assistant, unchanged, with the stand-in playing Telegram, Google and OpenAI.
import { readTemplate } from '../../../scripts/start/templates';
import { call, fault, say } from '../../stand-in';
import { recall, until } from '../../support/script';
import { chooseCredentials } from '../support/credentials';
import { startProxy } from '../support/proxy';
import { useN8n } from '../support/suite';

const suite = useN8n();

/** The ID that the template comes with, which no Telegram account has. */
const OWNER = 0;
const [sent, events, drafts] = [[], [], []];
let hook, workflow, stopProxy;

beforeAll(async () => {
	const { n8n, server } = suite;
	stopProxy = await startProxy(n8n, server);
	const bot = (method, answer) =>
		server.route('POST', `/bottoken/${method}`, ({ body }) => ({ ok: true, result: answer(body) }));
	bot('getWebhookInfo', () => ({ url: '' }));
	bot('setWebhook', (body) => Boolean((hook = body)));
	bot('deleteWebhook', () => true);
	bot('getFile', ({ file_id }) => ({ file_id, file_path: 'voice/note.oga' }));
	server.route('POST', '/bottoken/sendMessage', ({ body }) =>
		body.text.trim()
			? { ok: true, result: { message_id: sent.push(body) } }
			: { status: 400, body: { ok: false, description: 'Bad Request: message text is empty' } },
	);
	server.route('GET', '/file/bottoken/voice/note.oga', () => ({
		status: 200,
		body: Buffer.from('spoken'),
	}));

	const calendar = '/calendar/v3/calendars/primary/events';
	server.route('POST', calendar, ({ body }) => ({ id: `e${events.push(body)}`, ...body }));
	server.route('GET', calendar, () => ({ items: events }));
	const mail = '/gmail/v1/users/me';
	server.route('POST', `${mail}/drafts`, ({ body }) => ({
		id: `d${drafts.push(body.message.raw)}`,
	}));
	server.route('GET', `${mail}/labels`, () => ({ labels: [] }));
	server.route('GET', `${mail}/messages`, () => ({ messages: [{ id: 'm1' }] }));
	server.route('GET', `${mail}/messages/m1`, () => ({
		id: 'm1',
		snippet: 'Lunch on Friday?',
		payload: { headers: [] },
	}));

	const signedIn = {
		clientId: 'id',
		clientSecret: 'secret',
		oauthTokenData: { access_token: 'token' },
	};
	const credentials = {
		...suite.credentials,
		telegramApi: await n8n.credential('telegramApi', {
			accessToken: 'token',
			baseUrl: server.origin,
		}),
		googleCalendarOAuth2Api: await n8n.credential('googleCalendarOAuth2Api', signedIn),
		gmailOAuth2: await n8n.credential('gmailOAuth2', signedIn),
	};
	const template = readTemplate('telegram-assistant.json', credentials);
	workflow = await n8n.createWorkflow(await chooseCredentials(n8n, template, credentials));
	await n8n.activate(workflow);
});

afterAll(() => stopProxy?.());

const executionIds = async () =>
	(await suite.n8n.executionsOf(workflow.id)).map(({ id }) => Number(id));

/** Delivers a message as Telegram does, and gives the texts that the bot sent for it. */
async function write(message, chat = OWNER) {
	const before = (await executionIds()).length;
	await fetch(new URL(new URL(hook.url).pathname, suite.n8n.url), {
		method: 'POST',
		headers: {
			'content-type': 'application/json',
			'x-telegram-bot-api-secret-token': hook.secret_token,
		},
		body: JSON.stringify({
			update_id: before,
			message: { from: { id: chat }, chat: { id: chat }, ...message },
		}),
	});
	await until(async () => (await executionIds()).length > before);
	const run = await suite.n8n.execution(Math.max(...(await executionIds())));
	expect(run.error).toBeUndefined();
	expect(sent.filter(({ chat_id }) => Number(chat_id) !== OWNER)).toEqual([]);
	return sent.splice(0).map(({ text }) => text);
}

const play = (script) => suite.server.model(script, { name: 'gpt-5.4-mini' });

test('takes text and voice from its owner, remembers both, and ignores anyone else', async () => {
	const model = play([recall]);
	expect(await write({ text: 'Hello' }, 4711)).toEqual([]);
	expect(model.requests).toEqual([]);
	expect(await write({ text: 'typed' })).toEqual(['typed']);
	expect(await write({ voice: { file_id: 'v1' } })).toEqual(['typed+spoken']);
});

test('reads and writes the calendar, searches mail and drafts it', async () => {
	const [start, end] = ['2027-01-08T12:00:00+01:00', '2027-01-08T13:00:00+01:00'];
	play([
		[
			call('Search_Mail', { query: 'from:ann' }),
			call('Create_Event', { title: 'Lunch with Ann', start, end }),
			call('Draft_Mail', { to: 'ann@example.com', subject: 'Lunch', text: 'Yes, at noon.' }),
		],
		call('List_Events', { after: start, before: end }),
		({ results: [mails, , , listed] }) =>
			say(`${mails.value[0].snippet} ${listed.value[0].summary}`),
	]);
	expect(await write({ text: 'Answer Ann' })).toEqual(['Lunch on Friday? Lunch with Ann']);
	expect(events.map((event) => Date.parse(event.start.dateTime))).toEqual([Date.parse(start)]);
	expect(Buffer.from(drafts[0], 'base64url').toString()).toMatch(
		/To: ann@example.com[^]*Yes, at noon\./,
	);
});

test('sends a long answer in parts with its markup as text, and says when the model failed', async () => {
	play([
		({ userText }) =>
			userText === 'long' ? say(`<b>${'x'.repeat(4200)}`) : fault.status(400, { message: 'No' }),
	]);
	const parts = await write({ text: 'long' });
	expect([parts.length, parts.join('')]).toEqual([3, `&lt;b&gt;${'x'.repeat(4200)}`]);
	expect(await write({ sticker: {} })).toEqual(['Sorry, that did not work. No']);
});

test.each([
	['/getFile', 'file is too big'],
	['/transcriptions', 'Audio file might be corrupted'],
])('says so when %s fails, and keeps its token to itself', async (path, message) => {
	const stop = suite.server.intercept((request) =>
		request.path.endsWith(path) ? fault.status(400, { message }) : undefined,
	);
	const replies = await write({ voice: { file_id: 'v1' } }).finally(stop);
	expect(replies).toEqual([expect.stringMatching(/^Sorry, that did not work\. \S/)]);
	expect(replies[0]).not.toMatch(/bottoken|object Object/);
});

test('hears a sound file, says that it cannot see a photo, and sends no blank part', async () => {
	play([({ userText }) => say(`${userText}${' '.repeat(4000)}.`)]);
	const trimmed = async (message) => (await write(message)).map((part) => part.trim());
	expect(await trimmed({ audio: { file_id: 'a1' } })).toEqual(['spoken', '.']);
	expect((await trimmed({ photo: [{}], caption: 'Look' }))[0]).toMatch(/^Look\n.*cannot see/);
});
