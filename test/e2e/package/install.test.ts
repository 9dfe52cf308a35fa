import fs from 'node:fs';
import os from 'node:os';
import path from 'node:path';
import { remove } from '../../../scripts/lib/cache';
import { ROOT, npm, run } from '../../../scripts/lib/command';
import { installFrom } from '../../../scripts/lib/package';
import { STARTER, askAgent } from '../../../scripts/start/starter';
import { readTemplate } from '../../../scripts/start/templates';
import { startStandIn } from '../../stand-in';
import { demoModel } from '../../stand-in/demo-model';
import { launch } from '../support/n8n';

const TIMEOUT = 600_000;
const manifest = JSON.parse(fs.readFileSync(path.join(ROOT, 'package.json'), 'utf8'));

let folder;
let repository;
let server;
let n8n;

// A repository of the working tree, so that uncommitted changes are tested too.
beforeAll(async () => {
	folder = fs.mkdtempSync(path.join(os.tmpdir(), 'responses-loop-install-'));
	repository = path.join(folder, 'repository');
	const listed = await run(
		'git',
		['ls-files', '-z', '--cached', '--others', '--exclude-standard'],
		{ cwd: ROOT },
	);
	for (const file of listed.split('\0')) {
		if (file && fs.existsSync(path.join(ROOT, file)))
			fs.cpSync(path.join(ROOT, file), path.join(repository, file));
	}
	const settings = [
		'user.name=Test',
		'user.email=test@example.com',
		'commit.gpgsign=false',
	].flatMap((setting) => ['-c', setting]);
	for (const args of [['init'], ['add', '.'], ['commit', '-m', 'Working tree']])
		await run('git', [...settings, ...args], { cwd: repository });
	server = await startStandIn();
});
afterEach(() => n8n?.close());
afterAll(async () => {
	await remove(folder);
	await server.close();
});

async function pack() {
	const modules = path.join(repository, 'node_modules');
	fs.symlinkSync(path.join(ROOT, 'node_modules'), modules);
	await npm(['pack', '--pack-destination', folder], { cwd: repository });
	// The installed package must not be able to lean on the checkout's dependencies.
	fs.unlinkSync(modules);
	return path.join(folder, `${manifest.name}-${manifest.version}.tgz`);
}

it.each([
	['npm pack', pack],
	['a git URL', async () => `git+file://${repository}`],
])(
	'installed from %s, the package loads in n8n and runs the loop',
	async (_, source) => {
		n8n = await launch({ install: async (home) => await installFrom(home, await source()) });
		const get = (route) => fetch(n8n.url + route, { headers: { cookie: n8n.cookie } });

		const types = JSON.parse(await (await get('/types/nodes.json')).text());
		for (const file of manifest.n8n.nodes) {
			const name = path.basename(file, '.node.js').replace(/^./, (letter) => letter.toLowerCase());
			const { iconUrl } = types.find((type) => type.name === `${manifest.name}.${name}`) ?? {};
			expect([name, iconUrl && (await get(`/${iconUrl.light}`)).status]).toEqual([name, 200]);
		}

		const model = server.model(demoModel);
		const credential = await n8n.credential('responsesApi', {
			url: server.url,
			apiKey: server.apiKey,
		});
		const { id } = await n8n.createWorkflow(
			readTemplate(STARTER, { responsesApi: credential }, model.name),
		);
		expect(await askAgent(n8n, id)).toEqual({
			answer: expect.stringMatching(/get_weather: .*Oslo/),
			turns: 2,
			functions: ['get_weather', 'find_order'],
		});
	},
	TIMEOUT,
);
