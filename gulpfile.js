const { createHash } = require('node:crypto');
const { readdir, readFile, rm, writeFile } = require('node:fs/promises');
const { build } = require('esbuild');
const { dest, src } = require('gulp');

exports.clean = () => rm('dist', { recursive: true, force: true });

/** Copies what the compiler leaves behind: icons and codex files. */
exports.assets = () =>
	src(['icons/*.svg', 'nodes/**/*.node.json'], { base: '.', encoding: false }).pipe(dest('dist'));

/** One script with all that it imports, and the licences of the packages in it. */
async function bundle(entry, platform) {
	const options = { bundle: true, write: false, metafile: true, target: 'es2022', platform };
	const { outputFiles, metafile } = await build({ entryPoints: [entry], ...options });
	const folders = Object.keys(metafile.inputs).flatMap(
		(file) => /.*node_modules\/[^/]+/.exec(file) ?? [],
	);
	const licences = [...new Set(folders)].map(async (folder) => {
		const { name, author, license } = JSON.parse(await readFile(`${folder}/package.json`, 'utf8'));
		const file = (await readdir(folder)).find((each) => /^licen[cs]e/i.test(each));
		const text = file
			? await readFile(`${folder}/${file}`, 'utf8')
			: `${license}, ${author.name ?? author}`;
		return `/* ${name}: ${text.replaceAll('\r', '')} */\n`;
	});
	return outputFiles[0].text + (await Promise.all(licences)).join('');
}

/** The converter's command and page, each as one file that needs nothing else. */
exports.converter = async () => {
	const command = `#!/usr/bin/env node\n${await bundle('converter/cli.ts', 'node')}`;
	await writeFile('dist/cli.js', command, { mode: 0o755 });
	const script = await bundle('converter/page.ts', 'browser');
	const hash = createHash('sha256').update(script).digest('base64');
	const page = (await readFile('converter/page.html', 'utf8'))
		.replace('SCRIPT_HASH', `sha256-${hash}`)
		.replace('<script>', () => `<script>${script}`);
	await writeFile('dist/convert.html', page);
};
