// Real n8n for tests: `connect()` to the suite's instance, or `launch()` one of your own.
const fs = require('node:fs');
const os = require('node:os');
const path = require('node:path');
const { remove } = require('../../../scripts/lib/cache.ts');
const { startN8n } = require('../../../scripts/lib/n8n-process.ts');
const { installPackage } = require('../../../scripts/lib/package.ts');
const { signIn } = require('../../../scripts/lib/rest.ts');
const { createTestClient } = require('./client');
const { prepareProxy } = require('./proxy');

const CONNECTION_VARIABLE = 'RESPONSES_LOOP_N8N';
const LOGIN = { email: 'owner@example.com', password: 'Test-password-1' };
const TEST_ENV = {
	N8N_CUSTOM_EXTENSIONS: path.join(__dirname, 'nodes'),
	N8N_PAYLOAD_SIZE_MAX: '256',
	// The default also leaves out Execute Command, which the coding agent template needs.
	NODES_EXCLUDE: '["n8n-nodes-base.localFileTrigger"]',
};

/** A new n8n in a temporary home. `install(home)` puts the package there; `close()` removes it all. */
async function launch({
	env,
	report = () => {},
	install = (home) => installPackage(home, { report }),
} = {}) {
	const home = fs.mkdtempSync(path.join(os.tmpdir(), 'responses-loop-n8n-'));
	const processes = [];
	const proxy = await prepareProxy(home);
	const start = async (options) => {
		const started = await startN8n({
			home,
			report,
			...options,
			env: { ...TEST_ENV, ...proxy.env, ...env, ...options?.env },
		});
		processes.push(started);
		return started;
	};
	const close = async () => {
		await Promise.all(processes.map(({ kill }) => kill()));
		await remove(home);
	};
	try {
		await install(home);
		const { url, pid, logFile } = await start();
		const cookie = await signIn(url, LOGIN);
		const connection = { url, pid, home, logFile, login: LOGIN, cookie, proxyPort: proxy.port };
		const connectionFile = path.join(home, 'connection.json');
		fs.writeFileSync(connectionFile, JSON.stringify(connection));
		const startWorker = (options) => start({ ...options, command: 'worker' });
		return { ...createTestClient(connection), connectionFile, startWorker, close };
	} catch (error) {
		await close();
		throw error;
	}
}

async function connect() {
	const file = process.env[CONNECTION_VARIABLE];
	if (!file || !fs.existsSync(file)) {
		throw new Error(
			`${CONNECTION_VARIABLE} names no running n8n. Unset it and use 'npm run test:e2e', or start one with 'npm run e2e:serve'.`,
		);
	}
	return createTestClient(JSON.parse(fs.readFileSync(file, 'utf8')));
}

module.exports = { CONNECTION_VARIABLE, connect, launch };
