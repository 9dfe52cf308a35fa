// Running other programs with the Node that runs this script.
const { spawn } = require('node:child_process');
const { once } = require('node:events');
const path = require('node:path');

const ROOT = path.resolve(__dirname, '../..');

/** The environment for a child, without what `npm run` says about the checkout. */
function childEnv(extra = {}) {
	const aboutCheckout = /^npm_(package_|lifecycle_|config_(local_prefix|allow_scripts)$)/i;
	const inherited = Object.entries(process.env).filter(([name]) => !aboutCheckout.test(name));
	const PATH = path.dirname(process.execPath) + path.delimiter + process.env.PATH;
	return { ...Object.fromEntries(inherited), PATH, ...extra };
}

/** Resolves to the standard output. Rejects with the end of all output. */
async function run(command, args, { cwd, env } = {}) {
	const child = spawn(command, args, {
		cwd,
		env: childEnv(env),
		stdio: ['ignore', 'pipe', 'pipe'],
	});
	const stop = () => child.kill();
	process.once('exit', stop);
	let stdout = '';
	let output = '';
	child.stdout.on('data', (chunk) => (stdout += chunk));
	for (const stream of [child.stdout, child.stderr])
		stream.on('data', (chunk) => (output = (output + chunk).slice(-6000)));
	const [code, signal] = await once(child, 'close').finally(() => process.off('exit', stop));
	if (code !== 0)
		throw new Error(
			`'${[command, ...args].join(' ')}' ended with ${signal ?? `code ${code}`}:\n${output}`,
		);
	return stdout;
}

const npm = (args, options) => run('npm', [...args, '--no-audit', '--no-fund'], options);

/** Reports a slow step when it starts and every 15 seconds, with `detail()` if given. */
async function withProgress(report, title, work, detail = () => '') {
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

module.exports = { ROOT, childEnv, run, npm, withProgress };
