// Packs this package and installs it into an n8n home, as users get it.
import fs from 'node:fs';
import os from 'node:os';
import path from 'node:path';
import { cacheRoot, cached, fingerprint, remove } from './cache.ts';
import { ROOT, npm, run, withProgress, type Report } from './command.ts';

const SOURCES = [
	'converter',
	'credentials',
	'docker/Dockerfile',
	'docs',
	'icons',
	'lib',
	'nodes',
	'scripts/lib/markdown.ts',
	'scripts/manual.ts',
	'scripts/package.json',
	'templates',
	'gulpfile.js',
	'CHANGELOG.md',
	'LICENSE',
	'SECURITY.md',
	'package.json',
	'tsconfig.json',
];
const DAY_MS = 24 * 60 * 60 * 1000;

interface Manifest {
	name: string;
	scripts?: unknown;
	dependencies?: Record<string, string>;
}

const readJson = (file: string) => JSON.parse(fs.readFileSync(file, 'utf8')) as Manifest;

function filesIn(name: string): string[] {
	const stats = fs.statSync(path.join(ROOT, name), { throwIfNoEntry: false });
	if (!stats?.isDirectory()) return stats ? [name] : [];
	return fs
		.readdirSync(path.join(ROOT, name))
		.sort()
		.flatMap((entry) => filesIn(path.join(name, entry)));
}

/** Builds in a staging folder, so that concurrent runs never see a half-written dist/. */
async function build(sources: Array<[string, Buffer]>, destination: string): Promise<void> {
	const staging = fs.mkdtempSync(path.join(os.tmpdir(), 'responses-loop-build-'));
	const tool = (script: string, ...args: string[]) =>
		run(process.execPath, [path.join(ROOT, 'node_modules', script), ...args], { cwd: staging });
	try {
		for (const [name, content] of sources) {
			fs.mkdirSync(path.dirname(path.join(staging, name)), { recursive: true });
			fs.writeFileSync(path.join(staging, name), content);
		}
		fs.symlinkSync(path.join(ROOT, 'node_modules'), path.join(staging, 'node_modules'), 'junction');
		await tool('typescript/bin/tsc');
		await tool('gulp/bin/gulp.js', 'assets', 'converter');
		await run(process.execPath, ['scripts/manual.ts'], { cwd: staging });
		fs.unlinkSync(path.join(staging, 'node_modules'));

		// Without its scripts, because `npm pack` would run `prepare` and build again.
		const { scripts, ...manifest } = readJson(path.join(staging, 'package.json'));
		fs.writeFileSync(path.join(staging, 'package.json'), JSON.stringify(manifest, null, '\t'));
		await npm(['pack', '--pack-destination', destination], { cwd: staging });
	} finally {
		await remove(staging);
	}
}

async function removeOldPacks(current: string): Promise<void> {
	for (const entry of fs.readdirSync(cacheRoot())) {
		if (entry === current || !/^pack-\w+$/.test(entry)) continue;
		const folder = path.join(cacheRoot(), entry);
		const stats = fs.statSync(folder, { throwIfNoEntry: false });
		if (stats && Date.now() - stats.mtimeMs > DAY_MS) await remove(folder);
	}
}

/** Resolves to a tarball of the checkout as it is now. */
export async function packPackage(report: Report): Promise<string> {
	const sources = SOURCES.flatMap(filesIn).map((name): [string, Buffer] => [
		name,
		fs.readFileSync(path.join(ROOT, name)),
	]);
	const name = `pack-${fingerprint(sources.flat())}`;
	const folder = await cached(
		name,
		(partial) => withProgress(report, 'Building the package', () => build(sources, partial)),
		report,
	);
	await removeOldPacks(name);
	return path.join(folder, fs.readdirSync(folder)[0] ?? '');
}

const nodesFolder = (home: string) => path.join(home, '.n8n/nodes');

/** Runs `npm install <source>` where n8n looks for community nodes. */
export async function installFrom(home: string, source: string): Promise<void> {
	const cwd = nodesFolder(home);
	const manifest = path.join(cwd, 'package.json');
	fs.mkdirSync(cwd, { recursive: true });
	// Without a manifest of its own, npm would install into some parent folder.
	if (!fs.existsSync(manifest))
		fs.writeFileSync(
			manifest,
			'{ "name": "installed-nodes", "private": true, "dependencies": {} }\n',
		);
	await npm(['install', source, '--prefer-offline'], { cwd });
}

/** Brings the package in `home` up to date with the checkout. Quick when it already is. */
export async function installPackage(
	home: string,
	{ report = console.log }: { report?: Report } = {},
): Promise<void> {
	const tarball = await packPackage(report);
	const cwd = nodesFolder(home);
	const { name } = readJson(path.join(ROOT, 'package.json'));
	// The home keeps a copy, since npm needs the file again when other nodes are installed.
	const copy = `${name}-${path.basename(path.dirname(tarball))}.tgz`;
	const lockfile = path.join(cwd, 'node_modules/.package-lock.json');
	const isInstalled =
		fs.existsSync(lockfile) && fs.existsSync(path.join(cwd, 'node_modules', name, 'package.json'));
	if (
		isInstalled &&
		readJson(path.join(cwd, 'package.json')).dependencies?.[name] === `file:${copy}`
	)
		return;
	fs.mkdirSync(cwd, { recursive: true });
	fs.copyFileSync(tarball, path.join(cwd, copy));
	await withProgress(report, 'Installing the package into n8n', () =>
		installFrom(home, `./${copy}`),
	);
	for (const entry of fs.readdirSync(cwd)) {
		if (entry.startsWith(`${name}-pack-`) && entry !== copy) fs.rmSync(path.join(cwd, entry));
	}
}
