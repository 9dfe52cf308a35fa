import { readTemplate } from '../../../scripts/start/templates';
import { say, startStandIn } from '../../stand-in';
import { chooseCredentials } from '../support/credentials';
import { startProxy } from '../support/proxy';
import { useEditor } from '../support/suite';

const suite = useEditor();
const SECONDS = 2;

/** Silence, as a WAV file of 8,000 bytes a second. */
function recording() {
	const file = Buffer.alloc(44 + 8000 * SECONDS, 128);
	Buffer.from(
		'524946460000000057415645666d74201000000001000100401f0000401f00000100080064617461',
		'hex',
	).copy(file);
	file.writeUInt32LE(file.length - 8, 4);
	file.writeUInt32LE(file.length - 44, 40);
	return file;
}

let speech, stopProxy, formUrl;
beforeAll(async () => {
	const { n8n, server, credentials } = suite;
	stopProxy = await startProxy(n8n, server);
	// The address that the template names.
	speech = await startStandIn({ port: 8880, apiKey: null, checkSpec: false });
	speech.route('POST', '/v1/audio/speech', ({ body }) =>
		body.input.includes('Refuse')
			? { status: 404, body: { detail: 'No such voice' } }
			: recording(),
	);
	server.model(({ userText }) => say(`You said: ${userText}`), { name: 'gpt-5.4-mini' });
	const template = readTemplate('voice-note.json', credentials);
	const saved = await n8n.createWorkflow(await chooseCredentials(n8n, template, credentials));
	await n8n.activate(saved);
	formUrl = `${n8n.url}/form/${saved.nodes.find(({ name }) => name === 'Ask').webhookId}`;
});
afterAll(async () => {
	stopProxy?.();
	await speech?.close();
});

/** Fills in the form in the browser. Gives the page that it ends on. */
async function ask({ text = '', voice = '' }) {
	const { page } = suite.editor;
	await page.goto(formUrl);
	// The stand-in transcribes a file of text as that text.
	const file = { name: 'note.mp3', mimeType: 'audio/mpeg', buffer: Buffer.from(voice) };
	if (voice) await page.locator('input[type=file]').setInputFiles(file);
	await page.locator('textarea').fill(text);
	await page.locator('#submit-btn').click();
	await page.locator('#answer').waitFor({ timeout: 60_000 });
	return page;
}

test('a recording is answered aloud', async () => {
	const page = await ask({ voice: 'When do you "open"?' });
	expect(await page.locator('#answer').innerText()).toBe('You said: When do you "open"?');
	await page.waitForFunction('document.querySelector("audio").readyState > 0');
	expect(await page.locator('audio').evaluate((audio) => audio.duration)).toBe(SECONDS);

	const [{ body, headers }] = speech.requests;
	expect(body.input).toBe('You said: When do you "open"?');
	expect(headers.authorization).toBeUndefined();
	const transcription = suite.server.requests.find(({ path }) => path.endsWith('/transcriptions'));
	expect(transcription.body.model).toBe('gpt-transcribe');
}, 120_000);

test('a typed question is answered in writing, as text, when the speech server refuses', async () => {
	const page = await ask({ text: 'Refuse <b>this</b> &amp;' });
	expect(await page.locator('#answer').innerText()).toBe('You said: Refuse <b>this</b> &amp;');
	expect(await page.locator('body').innerText()).toMatch(/could not be spoken.*404/s);
	expect(await page.locator('audio').count()).toBe(0);
}, 120_000);
