// Starts and stops n8n on loopback.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import fs from 'node:fs';
import path from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { childEnv, ROOT, type Report } from './command.ts';
import { fieldOf } from './errors.ts';
import { installN8n } from './install-n8n.ts';
import { freePort } from './ports.ts';

const START_TIMEOUT_MS = 240_000;
const STOP_TIMEOUT_MS = 10_000;

const QUIET = {
	NODE_ENV: 'production',
	N8N_LISTEN_ADDRESS: '127.0.0.1',
	N8N_WORKER_SERVER_ADDRESS: '127.0.0.1',
	// The floor has neither module, and refuses to start with a name that it does not know.
	...(!process.env.RESPONSES_LOOP_FLOOR && { N8N_DISABLED_MODULES: 'mcp-registry,instance-ai' }),
	N8N_DIAGNOSTICS_ENABLED: 'false',
	N8N_VERSION_NOTIFICATIONS_ENABLED: 'false',
	N8N_TEMPLATES_ENABLED: 'false',
	N8N_DYNAMIC_BANNERS_ENABLED: 'false',
	N8N_PERSONALIZATION_ENABLED: 'false',
	N8N_VERIFIED_PACKAGES_ENABLED: 'false',
	N8N_LICENSE_AUTO_RENEW_ENABLED: 'false',
	N8N_SECURE_COOKIE: 'false',
	N8N_GRACEFUL_SHUTDOWN_TIMEOUT: '5',
};

/** The shell may be set up for somebody's real n8n, whose database this one must never touch. */
function isolatedEnv(): NodeJS.ProcessEnv {
	const foreign = /^(N8N_|DB_|QUEUE_|EXECUTIONS_|OPENAI_|JEST_|WEBHOOK_URL$|NODE_OPTIONS$)/;
	return Object.fromEntries(Object.entries(childEnv()).filter(([name]) => !foreign.test(name)));
}

async function isReady(url: string): Promise<boolean> {
	const response = await fetch(`${url}/healthz/readiness`, {
		signal: AbortSignal.timeout(5000),
	}).catch(() => undefined);
	await response?.body?.cancel();
	return response?.ok === true;
}

interface StartOptions {
	home: string;
	env?: NodeJS.ProcessEnv;
	command?: 'start' | 'worker';
	args?: string[];
	port?: number;
	report?: Report;
}

export type N8nProcess = Awaited<ReturnType<typeof startN8n>>;

/**
 * Starts n8n with its data in `home`, and resolves when it serves. `command` may be 'worker'.
 * `port` is a preference. `stop()` ends it in good order, `kill()` as a crash would.
 */
export async function startN8n({
	home,
	env = {},
	command = 'start',
	args = [],
	port: preferred,
	report,
}: StartOptions) {
	const executable = await installN8n({ report });
	const port = await freePort(preferred);
	const url = `http://127.0.0.1:${port}`;
	const isWorker = command === 'worker';
	fs.mkdirSync(home, { recursive: true });
	const logFile = path.join(home, isWorker ? `worker-${port}.log` : 'n8n.log');
	const output = fs.openSync(logFile, 'w');
	const child = spawn(
		process.execPath,
		['--require', path.join(ROOT, 'scripts/lib/exit-with-parent.ts'), executable, command, ...args],
		{
			cwd: home,
			// Its own process group, so that its task runner can be ended with it.
			detached: true,
			stdio: ['ignore', output, output],
			env: {
				...isolatedEnv(),
				...QUIET,
				N8N_USER_FOLDER: home,
				N8N_RUNNERS_BROKER_PORT: String(await freePort()),
				...(isWorker
					? { QUEUE_HEALTH_CHECK_ACTIVE: 'true', QUEUE_HEALTH_CHECK_PORT: String(port) }
					: { N8N_HOST: '127.0.0.1', N8N_PORT: String(port) }),
				...env,
			},
		},
	);
	fs.closeSync(output);

	let isRunning = true;
	const killGroup = () => {
		try {
			if (child.pid) process.kill(-child.pid, 'SIGKILL');
		} catch (error) {
			if (fieldOf(error, 'code') !== 'ESRCH' && fieldOf(error, 'code') !== 'EPERM') throw error;
		}
	};
	process.once('exit', killGroup);
	const exited = once(child, 'exit').then(() => {
		isRunning = false;
		process.off('exit', killGroup);
		killGroup();
	});
	const log = () => fs.readFileSync(logFile, 'utf8');
	const kill = async () => {
		if (isRunning) killGroup();
		await exited;
	};
	const stop = async () => {
		child.kill('SIGTERM');
		await Promise.race([exited, sleep(STOP_TIMEOUT_MS, undefined, { ref: false })]);
		await kill();
	};

	// The health check passes before the saved workflows are active.
	const lastWords = isWorker ? 'worker is now ready' : 'Editor is now accessible';
	const deadline = Date.now() + START_TIMEOUT_MS;
	while (!((env.N8N_LOG_LEVEL || log().includes(lastWords)) && (await isReady(url)))) {
		if (!isRunning || Date.now() > deadline) {
			await kill();
			throw new Error(`n8n did not start. The end of ${logFile}:\n${log().slice(-4000)}`);
		}
		await sleep(200);
	}
	return { url, port, home, pid: child.pid, logFile, log, exited, stop, kill };
}
