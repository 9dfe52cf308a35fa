// Runs before the end-to-end tests. Installs the programs that they need, or says at once which are missing.
import { spawnSync } from 'node:child_process';
import { existsSync, globSync } from 'node:fs';
import { delimiter, join } from 'node:path';

const isOnPath = (program: string): boolean =>
	(process.env.PATH ?? '').split(delimiter).some((folder) => existsSync(join(folder, program)));

/** Each Debian package, and whether what it brings is here. */
const PRESENT: Record<string, boolean> = {
	chromium: isOnPath('chromium') || existsSync(process.env.CHROMIUM ?? ''),
	'redis-server': isOnPath('redis-server'),
	postgresql: isOnPath('postgres') || globSync('/usr/lib/postgresql/*/bin/postgres').length > 0,
	openssl: isOnPath('openssl'),
	// n8n's SQLite driver is compiled where no binary can be fetched.
	'build-essential': isOnPath('g++') && isOnPath('make'),
	python3: isOnPath('python3'),
};

/** Never asks for a password, since nobody may be there to type one. */
function aptGet(...args: string[]): boolean {
	const sudo = process.getuid?.() === 0 ? [] : ['sudo', '--non-interactive'];
	const [command = '', ...rest] = [
		...sudo,
		'env',
		'DEBIAN_FRONTEND=noninteractive',
		'apt-get',
		'-qq',
		...args,
	];
	return spawnSync(command, rest, { stdio: ['ignore', 'ignore', 'inherit'] }).status === 0;
}

const missing = Object.keys(PRESENT).filter((name) => !PRESENT[name]);
if (missing.length > 0) {
	console.log(`The end-to-end tests need: ${missing.join(', ')}.`);
	const isInstalled =
		isOnPath('apt-get') &&
		aptGet('update') &&
		aptGet('install', '-y', '--no-install-recommends', ...missing);
	if (!isInstalled) {
		console.error(
			`They could not be installed. On Debian, run 'sudo apt-get install ${missing.join(' ')}'. 'npm run test:quick' needs none of them.`,
		);
		process.exit(1);
	}
	console.log('They are installed now.');
}
