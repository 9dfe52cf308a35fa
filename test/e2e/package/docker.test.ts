// The steps of docs/guides/run-in-docker.md without Docker: a folder stands in for each container's file system.
import fs from 'node:fs';
import os from 'node:os';
import path from 'node:path';

import { remove } from '../../../scripts/lib/cache';
import { ROOT, run } from '../../../scripts/lib/command';
import { packPackage } from '../../../scripts/lib/package';
import { call } from '../../stand-in';
import { report, reported } from '../../support/script';
import { set } from '../../support/stockNodes';
import { loop } from '../../support/workflow';
import { launchQueueMode } from '../support/queue';
import { useN8n } from '../support/suite';

const PACKAGE = 'n8n-nodes-responses-loop';
const folder = fs.mkdtempSync(path.join(os.tmpdir(), 'responses-loop-docker-'));
const [context, image, workerHome] = ['docker', 'image', 'worker'].map((name) =>
	path.join(folder, name),
);
const read = (file) => fs.readFileSync(path.join(ROOT, file), 'utf8');
const shell = (script, env = {}) =>
	run('sh', ['-ec', script], {
		cwd: folder,
		env: { npm_config_prefer_offline: 'true', npm_config_audit: 'false', ...env },
	});

/** The page's commands, with a `docker` that works on `home` as the container's /home/node. */
async function installIntoVolume(home) {
	const [, commands] = /## Into a mounted volume[^]*?```sh\n([^]*?)```/.exec(
		read('docs/guides/run-in-docker.md'),
	);
	const docker = `docker() {
		case "$1" in
			cp) cp "$2" "\${3#n8n:}" ;;
			exec) shift 4; "$@" ;;
			restart) ;;
			*) exit 1 ;;
		esac
	}`;
	fs.mkdirSync(path.join(home, '.n8n'));
	await shell(`${docker}\n${commands.replaceAll('/home/node', home)}`);
}

const inImage = (text) =>
	text.replace(/\/opt\/|\/docker-entrypoint\.sh/g, (start) => image + start);

/** Follows the Dockerfile. Gives the image's environment and its entry point. */
async function buildImage() {
	const made = { env: {}, entrypoint: [] };
	for (const [, instruction, given] of read('docker/Dockerfile').matchAll(/^([A-Z]+) (.+)$/gm)) {
		const text = inImage(given);
		if (instruction === 'COPY')
			await shell(`mkdir -p ${text.split(' ').at(-1)} && cd ${context} && cp ${text}`);
		else if (instruction === 'RUN') await shell(text);
		else if (instruction === 'ENV') Object.assign(made.env, Object.fromEntries([text.split('=')]));
		else if (instruction === 'ENTRYPOINT') made.entrypoint = JSON.parse(text);
		else expect(instruction).toMatch(/^(ARG|FROM|USER)$/);
	}
	const script = made.entrypoint.at(-1);
	fs.writeFileSync(script, inImage(fs.readFileSync(script, 'utf8')));
	fs.writeFileSync(inImage('/docker-entrypoint.sh'), '#!/bin/sh\necho "n8n $*"\n', { mode: 0o755 });
	return made;
}

let built;
/** What the image's entry point does before n8n starts. `tini --` only passes signals on. */
const enter = (home, command) =>
	shell([...built.entrypoint.slice(2), command].join(' '), { HOME: home });

const suite = useN8n(async () => {
	const tarball = await packPackage(() => {});
	fs.cpSync(path.join(ROOT, 'docker'), context, {
		recursive: true,
		filter: (file) => !file.endsWith('.tgz'),
	});
	fs.copyFileSync(tarball, path.join(context, path.basename(tarball)));
	built = await buildImage();
	await enter(workerHome, 'worker');
	return await launchQueueMode({
		install: installIntoVolume,
		workers: [{ home: workerHome, env: built.env }],
	});
});
afterAll(() => remove(folder));

test("a main instance with the package in its volume hands a loop to a worker with the image's", async () => {
	const model = suite.server.model([call('lookup', { q: 'a' }), report]);
	const result = await suite.run(
		loop({ model, tools: { lookup: set('{ found: $json.args.q }') } }),
	);
	expect(result.error).toBeUndefined();
	expect(reported(result)).toEqual([[{ found: 'a' }]]);
	expect(suite.n8n.workers[0].log()).toContain(`execution ${result.id}`);
}, 180_000);

test('the image replaces a copy in the volume, keeps other nodes, and passes its command on', async () => {
	const home = path.join(folder, 'used');
	const modules = path.join(home, '.n8n/nodes/node_modules');
	for (const name of [PACKAGE, 'n8n-nodes-other'])
		fs.mkdirSync(path.join(modules, name, 'dist'), { recursive: true });
	for (const command of ['worker --concurrency=5', 'start']) {
		expect(await enter(home, command)).toBe(`n8n ${command}\n`);
		expect(fs.readlinkSync(path.join(modules, PACKAGE))).toBe(
			inImage(`/opt/responses-loop/node_modules/${PACKAGE}`),
		);
		expect(fs.readdirSync(modules).sort()).toEqual(['n8n-nodes-other', PACKAGE]);
	}
});
