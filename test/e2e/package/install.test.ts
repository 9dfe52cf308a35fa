import fs from 'node:fs';
import os from 'node:os';
import path from 'node:path';
import once from 'lodash/once';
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

const pack = once(async () => {
	const modules = path.join(repository, 'node_modules');
	fs.symlinkSync(path.join(ROOT, 'node_modules'), modules);
	await npm(['pack', '--pack-destination', folder], { cwd: repository });
	// The installed package must not be able to lean on the checkout's dependencies.
	fs.unlinkSync(modules);
	return path.join(folder, `${manifest.name}-${manifest.version}.tgz`);
});

/** What n8n does with the tarball of a package that is named in its Community Nodes dialog. */
async function likeTheDialog(home) {
	const cwd = path.join(home, '.n8n/nodes/node_modules', manifest.name);
	fs.mkdirSync(cwd, { recursive: true });
	await run('tar', ['-xzf', await pack(), '--strip-components=1'], { cwd });
	const { devDependencies, peerDependencies, ...kept } = manifest;
	fs.writeFileSync(path.join(cwd, 'package.json'), JSON.stringify(kept));
	const flags =
		'bin-links=false install-strategy=shallow ignore-scripts package-lock=false prefer-offline audit=false';
	await npm(['install', ...flags.split(' ').map((flag) => `--${flag}`)], { cwd });
}

test(
	'the tarball holds what users need, and nothing else',
	async () => {
		const files = (await run('tar', ['-tzf', await pack()]))
			.trim()
			.replaceAll('package/', '')
			.split('\n');
		const kinds = [
			/^(README\.md|LICENSE|package\.json)$/,
			/^templates\/[\w-]+\.json$/,
			/^dist\/(credentials|lib|nodes)\/.*(\.js|\.node\.json)$/,
			/^dist\/(icons\/.*\.svg|cli\.js|convert\.html)$/,
			/^dist\/manual\/(?!.*contributing).*\.(svg|png)$/i,
		];
		expect(files.filter((file) => !kinds.some((kind) => kind.test(file)))).toEqual([]);
		expect(kinds.filter((kind) => !files.some((file) => kind.test(file)))).toEqual([]);
	},
	TIMEOUT,
);

it.each([
	["as n8n's dialog would", likeTheDialog],
	['from a git URL', (home) => installFrom(home, `git+file://${repository}`)],
])(
	'installed %s, the package loads in n8n and runs the loop',
	async (_, install) => {
		n8n = await launch({ install });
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
