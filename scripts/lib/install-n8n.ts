// Installs n8n into the cache, once.
import fs from 'node:fs';
import path from 'node:path';
import { cacheRoot, cached } from './cache.ts';
import { chooseN8n, type N8nSource } from './choose-n8n.ts';
import { ROOT, npm, run, withProgress, type Report } from './command.ts';
import { messageOf } from './errors.ts';

interface Lockfile {
	packages: Record<
		string,
		{ name?: string; version: string; integrity?: string; resolved?: string; optional?: boolean }
	>;
}

async function createLockfile(folder: string): Promise<string> {
	await npm(['install', '--package-lock-only', '--ignore-scripts', '--loglevel=error'], {
		cwd: folder,
	});
	return fs.readFileSync(path.join(folder, 'package-lock.json'), 'utf8');
}

/** Node 24's headers on this machine, which spare a download. */
function findHeaders(): string | undefined {
	const platformPackages = ['node', 'node-bin'].map((prefix) =>
		path.join(ROOT, `node_modules/node/node_modules/${prefix}-${process.platform}-${process.arch}`),
	);
	return [...platformPackages, path.resolve(process.execPath, '../..')].find((folder) =>
		fs.existsSync(path.join(folder, 'include/node/node_api.h')),
	);
}

/** The lockfile names no registry, which costs npm a look-up for each package. This spares them. */
function withAddresses(lockfile: string, registry: string): string {
	const lock = JSON.parse(lockfile) as Lockfile;
	for (const [key, entry] of Object.entries(lock.packages)) {
		const name = entry.name ?? key.split('node_modules/').at(-1) ?? key;
		if (entry.integrity)
			entry.resolved ??= `${registry}/${name}/-/${path.posix.basename(name)}-${entry.version}.tgz`;
	}
	return JSON.stringify(lock);
}

async function download(folder: string, lockfile: string): Promise<void> {
	const registry = await npm(['config', 'get', 'registry'], { cwd: folder });
	const installFrom = (text: string) => {
		fs.writeFileSync(path.join(folder, 'package-lock.json'), text);
		return npm(['ci', '--ignore-scripts', '--loglevel=error'], { cwd: folder });
	};
	// Some registries keep their files at other addresses.
	await installFrom(withAddresses(lockfile, registry.trim().replace(/\/$/, ''))).catch(() =>
		installFrom(lockfile),
	);
}

async function install(source: N8nSource, folder: string, report: Report): Promise<void> {
	fs.writeFileSync(path.join(folder, 'package.json'), source.manifest);
	const lockfile = source.lockfile ?? (await createLockfile(folder));
	const { packages } = JSON.parse(lockfile) as Lockfile;
	const wanted = Object.keys(packages).filter((key) => key && !packages[key]?.optional);
	const unpacked = () =>
		wanted.filter((key) => fs.existsSync(path.join(folder, key, 'package.json'))).length;
	report(
		`n8n ${packages['node_modules/n8n']?.version} is installed once, into ${cacheRoot()}. That takes 4 to 8 minutes and 3 GB.`,
	);
	await withProgress(
		report,
		'Downloading n8n',
		() => download(folder, lockfile),
		() => `(${unpacked()} of ${wanted.length} packages)`,
	);
	const headers = findHeaders();
	const env = { JOBS: 'max', ...(headers && { npm_config_nodedir: headers }) };
	await withProgress(report, 'Building its SQLite driver', async () => {
		await npm(['rebuild', 'sqlite3', '--ignore-scripts=false'], { cwd: folder, env });
		await run(process.execPath, ['-e', "require('sqlite3')"], { cwd: folder });
	}).catch((error: unknown) => {
		throw new Error(
			`${messageOf(error)}\nThe SQLite driver could not be built. It needs Python 3, make and a C++ compiler.`,
		);
	});
}

/** Resolves to the path of n8n's executable script. */
export async function installN8n({
	report = console.log,
}: { report?: Report } = {}): Promise<string> {
	if (Number.parseInt(process.versions.node) < 24) {
		throw new Error(
			`n8n needs Node 24, and this is ${process.version}. Run 'npm ci', then use the npm scripts: they bring Node 24.`,
		);
	}
	const source = await chooseN8n();
	const build = (folder: string) => install(source, folder, report);
	return path.join(await cached(source.cacheName, build, report), 'node_modules/n8n/bin/n8n');
}
