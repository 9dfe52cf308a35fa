// Running other programs with the Node that runs this script.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import path from 'node:path';
import { fileURLToPath } from 'node:url';
import { getCallSites } from 'node:util';

// Node runs this file as an ES module and Jest as CommonJS, so neither `import.meta` nor `__dirname` serves both.
const self = getCallSites()[0]?.scriptName ?? '';
export const ROOT = path.resolve(self.startsWith('file:') ? fileURLToPath(self) : self, '../../..');

export type Report = (line: string) => void;

interface RunOptions {
	cwd?: string;
	env?: NodeJS.ProcessEnv;
}

/** The environment for a child, without what `npm run` says about the checkout. */
export function childEnv(extra: NodeJS.ProcessEnv = {}): NodeJS.ProcessEnv {
	const aboutCheckout = /^npm_(package_|lifecycle_|config_(local_prefix|allow_scripts)$)/i;
	const inherited = Object.entries(process.env).filter(([name]) => !aboutCheckout.test(name));
	const PATH = path.dirname(process.execPath) + path.delimiter + process.env.PATH;
	return { ...Object.fromEntries(inherited), PATH, ...extra };
}

/** Resolves to the standard output. Rejects with the end of all output. */
export async function run(
	command: string,
	args: string[],
	{ cwd, env }: RunOptions = {},
): Promise<string> {
	const child = spawn(command, args, {
		cwd,
		env: childEnv(env),
		stdio: ['ignore', 'pipe', 'pipe'],
	});
	const stop = () => child.kill();
	process.once('exit', stop);
	let stdout = '';
	let output = '';
	child.stdout.on('data', (chunk: Buffer) => (stdout += chunk));
	for (const stream of [child.stdout, child.stderr])
		stream.on('data', (chunk: Buffer) => (output = (output + chunk).slice(-6000)));
	const ending: unknown[] = await once(child, 'close').finally(() => process.off('exit', stop));
	const [code, signal] = ending;
	if (code !== 0)
		throw new Error(
			`'${[command, ...args].join(' ')}' ended with ${signal ?? `code ${code}`}:\n${output}`,
		);
	return stdout;
}

export const npm = (args: string[], options?: RunOptions): Promise<string> =>
	run('npm', [...args, '--no-audit', '--no-fund'], options);

/** Reports a slow step when it starts and every 15 seconds, with `detail()` if given. */
export async function withProgress<T>(
	report: Report,
	title: string,
	work: () => Promise<T>,
	detail = () => '',
): Promise<T> {
	const start = Date.now();
	report(`${title} ...`);
	const timer = setInterval(
		() => report(`  ${Math.round((Date.now() - start) / 1000)} s ${detail()}`.trimEnd()),
		15_000,
	);
	try {
		return await work();
	} finally {
		clearInterval(timer);
	}
}
