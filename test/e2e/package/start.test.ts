import { spawn } from 'node:child_process';
import { once } from 'node:events';
import fs from 'node:fs';
import net from 'node:net';
import os from 'node:os';
import path from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { remove } from '../../../scripts/lib/cache';
import { ROOT } from '../../../scripts/lib/command';
import { createClient, signIn } from '../../../scripts/lib/rest';
import { askAgent } from '../../../scripts/start/starter';
import { templateFiles } from '../../../scripts/start/templates';
import { call, say, startStandIn } from '../../stand-in';

jest.setTimeout(300_000);

let home;
const running = [];

/** `npm start` in a process group of its own, as in a terminal. */
function npmStart(env = {}) {
	const child = spawn('npm', ['start'], {
		cwd: ROOT,
		detached: true,
		env: {
			...process.env,
			RESPONSES_LOOP_HOME: home,
			N8N_PORT: '0',
			OPENAI_API_KEY: '',
			OPENAI_BASE_URL: '',
			OPENAI_MODEL: '',
			...env,
		},
	});
	const session = {
		output: '',
		hasEnded: false,
		ended: once(child, 'close').then(() => (session.hasEnded = true)),
		field: (label) => session.output.match(new RegExp(`^${label}: +(.+)`, 'm'))?.[1],
		async ctrlC() {
			if (!session.hasEnded) process.kill(-child.pid, 'SIGINT');
			await session.ended;
		},
	};
	for (const stream of [child.stdout, child.stderr])
		stream.on('data', (chunk) => (session.output += chunk));
	running.push(session);
	return session;
}

async function start(env = {}) {
	const session = npmStart(env);
	while (!session.output.includes('Press Ctrl-C')) {
		if (session.hasEnded) throw new Error(`npm start ended early:\n${session.output}`);
		await sleep(200);
	}
	const { origin, pathname } = new URL(session.field('Editor'));
	const cookie = await signIn(origin, {
		email: session.field('Email'),
		password: session.field('Password'),
	});
	return Object.assign(session, {
		origin,
		starterId: pathname.split('/')[2],
		client: createClient(origin, cookie),
	});
}

const standInPort = () =>
	JSON.parse(fs.readFileSync(path.join(home, 'start.json'), 'utf8')).standInPort;
const templates = templateFiles();
const isOurs = ({ type }) => type === 'responsesApi';
const workflowCount = async ({ client }) => (await client.rest('GET', '/workflows')).length;

beforeAll(() => void (home = fs.mkdtempSync(path.join(os.tmpdir(), 'responses-loop-start-'))));
afterEach(() => Promise.all(running.splice(0).map((session) => session.ctrlC())));
afterAll(() => remove(home));

// One home, started four times: each test carries on from the one before.
describe('npm start', () => {
	it('loads the templates, gets an answer from the stand-in, and ends on Ctrl-C', async () => {
		const session = await start();
		expect(session.output).toContain('a local stand-in plays the model');
		expect(session.output).toMatch(/get_weather: city Oslo.*sunset/);
		expect(session.output.match(/find_order: .*/g)).toEqual([
			'find_order: parcel A-1001/1; A-1001/2, status shipped; packed',
			'find_order: parcel A-1002/1; A-1002/2, status shipped; packed',
		]);
		expect([session.field('Turns'), session.field('Tools')]).toEqual([
			'2',
			'get_weather, find_order',
		]);
		expect(await workflowCount(session)).toBe(templates.length);

		const second = npmStart();
		await second.ended;
		expect(second.output).toContain('is already running');

		await session.ctrlC();
		await expect(fetch(session.origin)).rejects.toThrow();
		await expect(fetch(`http://127.0.0.1:${standInPort()}`)).rejects.toThrow();
	});

	it("uses the user's service and model once there is a key", async () => {
		const server = await startStandIn({ apiKey: 'sk-users-own' });
		server.model([call('get_weather', { city: 'Bergen' }), say('Bring an umbrella.')], {
			name: 'own-model',
		});
		try {
			const session = await start({
				OPENAI_API_KEY: server.apiKey,
				OPENAI_BASE_URL: server.url,
				OPENAI_MODEL: 'own-model',
			});
			expect(session.field('Answer')).toBe('Bring an umbrella.');
			expect(session.output).not.toMatch(/stand-in|temporary|sk-users-own/);

			const route = `/workflows/${session.starterId}`;
			const { nodes, connections } = await session.client.rest('GET', route);
			nodes.find(({ type }) => type.endsWith('.responsesToolCalling')).parameters.instructions =
				'My own words';
			await session.client.rest('PATCH', route, { nodes, connections });
		} finally {
			await server.close();
		}
	});

	it("keeps an edit working when the key is gone and the stand-in's port is taken", async () => {
		const squatter = net.createServer((socket) => socket.destroy());
		await once(squatter.listen(standInPort(), '127.0.0.1'), 'listening');
		const session = await start().finally(() => squatter.close());
		expect(session.field('Turns')).toBe('2');
		expect(await workflowCount(session)).toBe(templates.length);
		const { client, starterId } = session;
		expect(JSON.stringify(await client.rest('GET', `/workflows/${starterId}`))).toContain(
			'My own words',
		);
		expect((await askAgent(client, starterId)).answer).toMatch(/Oslo/);

		await client.rest('POST', `/workflows/${starterId}/archive`);
		await client.rest('DELETE', `/workflows/${starterId}`);
		const { id, name, type } = (await client.rest('GET', '/credentials')).find(isOurs);
		await client.rest('PATCH', `/credentials/${id}`, {
			name,
			type,
			data: { url: 'http://127.0.0.1:9/mine', apiKey: 'mine' },
		});
	});

	it('still answers with the starter deleted and the credential edited, and leaves both so', async () => {
		const session = await start();
		expect(session.field('Turns')).toBe('2');
		expect(await workflowCount(session)).toBe(templates.length - 1);
		const credentials = await session.client.rest('GET', '/credentials');
		expect(credentials).toHaveLength(2);
		const { data } = await session.client.rest(
			'GET',
			`/credentials/${credentials.find(isOurs).id}?includeData=true`,
		);
		expect(data.url).toBe('http://127.0.0.1:9/mine');
	});
});
