// n8n in queue mode: a main and two workers, on a Redis and a PostgreSQL of their own.
const { execFileSync, spawn } = require('node:child_process');
const { once } = require('node:events');
const fs = require('node:fs');
const os = require('node:os');
const path = require('node:path');
const { remove } = require('../../../scripts/lib/cache.ts');
const { freePort } = require('../../../scripts/lib/ports.ts');
const { launch } = require('./n8n');

/** Debian keeps PostgreSQL's server programs off the PATH. */
const postgresProgram = (name) => fs.globSync(`/usr/lib/postgresql/*/bin/${name}`).at(-1) ?? name;

/** PostgreSQL refuses to run as root. */
function unprivileged() {
	if (process.getuid() !== 0) return {};
	const id = (flag) => Number(execFileSync('id', [flag, 'nobody']));
	return { uid: id('-u'), gid: id('-g') };
}

/** Resolves, once the server has said `ready`, to a function that ends it. */
async function serve(command, args, options, ready) {
	const child = spawn(command, args, options);
	const end = () => child.kill('SIGINT');
	process.once('exit', end);
	const exited = once(child, 'exit');
	let output = '';
	await new Promise((resolve, reject) => {
		for (const stream of [child.stdout, child.stderr])
			stream.on('data', (chunk) => (output += chunk).includes(ready) && resolve());
		const fail = (error) =>
			reject(new Error(`${command} did not start. Is it installed?\n${error.message ?? output}`));
		exited.then(fail, fail);
	});
	return () => (end(), exited);
}

/** A Redis and a PostgreSQL on loopback. `close()` also calls what is added to `closers`. */
async function launchStores() {
	const cwd = fs.mkdtempSync(path.join(os.tmpdir(), 'responses-loop-queue-'));
	const closers = [() => remove(cwd)];
	const close = async () => {
		while (closers.length > 0) await closers.pop()();
	};
	try {
		const user = unprivileged();
		if (user.uid) fs.chownSync(cwd, user.uid, user.gid);
		const options = { cwd, ...user };
		const redisPort = String(await freePort());
		const redis = ['--bind', '127.0.0.1', '--port', redisPort, '--save', ''];
		closers.push(await serve('redis-server', redis, options, 'Ready to accept'));

		const postgresPort = String(await freePort());
		const setUp = [
			'-D',
			'data',
			'-U',
			'n8n',
			'-A',
			'trust',
			'-E',
			'UTF8',
			'--no-locale',
			'--no-sync',
		];
		execFileSync(postgresProgram('initdb'), setUp, options);
		const postgres = ['-D', 'data', '-h', '127.0.0.1', '-p', postgresPort, '-k', '', '-F'];
		closers.push(await serve(postgresProgram('postgres'), postgres, options, 'ready to accept'));
		return { redisPort, postgresPort, closers, close };
	} catch (error) {
		await close();
		throw error;
	}
}

/** `install` is as for `launch`, and `workers` has the options of each worker. */
async function launchQueueMode({ install, workers: wanted = [{}, {}] } = {}) {
	const { redisPort, postgresPort, closers, close } = await launchStores();
	try {
		const n8n = await launch({
			install,
			env: {
				EXECUTIONS_MODE: 'queue',
				QUEUE_BULL_REDIS_HOST: '127.0.0.1',
				QUEUE_BULL_REDIS_PORT: redisPort,
				DB_TYPE: 'postgresdb',
				DB_POSTGRESDB_HOST: '127.0.0.1',
				DB_POSTGRESDB_PORT: postgresPort,
				DB_POSTGRESDB_DATABASE: 'postgres',
				DB_POSTGRESDB_USER: 'n8n',
				DB_POSTGRESDB_POOL_SIZE: '10',
				// 200 executions at once can wait long for a connection on a small machine. So can
				// n8n's health check, and three late pings make it close the pool under running queries.
				DB_POSTGRESDB_CONNECTION_TIMEOUT: '120000',
				DB_PING_TIMEOUT_MS: '120000',
				N8N_ENCRYPTION_KEY: 'shared-by-main-and-workers',
			},
		});
		closers.push(n8n.close);
		const workers = await Promise.all(
			wanted.map((options) => n8n.startWorker({ args: ['--concurrency=100'], ...options })),
		);
		return { ...n8n, workers, close };
	} catch (error) {
		await close();
		throw error;
	}
}

module.exports = { launchQueueMode, launchStores };
