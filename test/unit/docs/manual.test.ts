import { existsSync, globSync, readFileSync } from 'node:fs';
import { dirname, join, relative } from 'node:path';

import manifest from '../../../package.json';
import { readMarkdown } from '../../../scripts/lib/markdown';

const ROOT = join(__dirname, '../../..');
const read = (file) => readFileSync(join(ROOT, file), 'utf8');
const find = (...patterns) => [...globSync(patterns, { cwd: ROOT })];
const pages = find('*.md', 'docs/**/*.md', 'test/stand-in/*.md');
const load = (file) =>
	new (Object.values(jest.requireActual(join(ROOT, file.replace(/^dist|\.js$/g, ''))))[0])();

const links = pages.flatMap((page) =>
	readMarkdown(read(page))
		.targets.filter((target) => !/^https:/.test(target))
		.map((target) => {
			const [name, anchor] = target.split('#');
			return { page, file: name ? join(dirname(page), name) : page, anchor };
		}),
);
const isBroken = ({ file, anchor }) =>
	!existsSync(join(ROOT, file)) || (!!anchor && !readMarkdown(read(file)).anchors.includes(anchor));

test('every link and picture leads somewhere', () => {
	expect(links.length).toBeGreaterThan(200);
	expect(links.filter(isBroken)).toEqual([]);
});

test('every page and picture is linked to', () => {
	const linked = new Set(links.map(({ file }) => file));
	expect(find('docs/**/*.*').filter((file) => !linked.has(file))).toEqual([]);
});

test("the package's file is named with today's version", () => {
	const versions = pages.flatMap((page) => [...read(page).matchAll(/-([\d.]+)\.tgz/g)]);
	expect(new Set(versions.map(([, version]) => version))).toEqual(new Set([manifest.version]));
	const releases = readMarkdown(read('CHANGELOG.md')).anchors.filter((each) => /^\d/.test(each));
	expect(releases[0]).toBe(manifest.version.replaceAll('.', ''));
});

/** The labels of parameters and options at any depth, without the words in brackets. */
const labelsIn = (properties) =>
	properties
		.filter((each) => !('value' in each) && !['notice', 'hidden'].includes(each.type))
		.flatMap(({ displayName, values, options = [] }) =>
			values ? labelsIn(values) : [displayName.replace(/ \(.*/, ''), ...labelsIn(options)],
		)
		.filter((label) => label !== 'Options');

/** A label counts where it is set off: in bold, in a heading or in a table's cell of its own. */
function missingFrom(text, properties) {
	const cells = [...text.matchAll(/(?<=\|)[^|\n]+(?=\|)|(?<=^#+ ).*/gm)].flatMap(([cell]) =>
		cell.split(/,| or /),
	);
	const bold = [...text.matchAll(/\*\*(.*?)\*\*/gs)].map(([, words]) => words);
	const named = [...cells, ...bold].map((each) =>
		each.replace(/\s+/g, ' ').trim().replace(/ \(.*/, '').toLowerCase(),
	);
	return [...new Set(labelsIn(properties))].filter((label) => !named.includes(label.toLowerCase()));
}

function pageAt(url) {
	const [path, anchor] = url.split('#');
	const link = {
		file: relative(`/icons/${manifest.name}/dist/manual`, path).replace(/svg$/, 'md'),
		anchor,
	};
	expect([url, isBroken(link)]).toEqual([url, false]);
	return read(link.file);
}

test.each(manifest.n8n.nodes)(
	'%s links to a page with all its parameters, and common problems',
	(file) => {
		const codex = JSON.parse(read(file.replace(/^dist(.*)/, '$1on')));
		const [{ url }] = codex.resources.primaryDocumentation;
		// The editor adds a query, with which n8n would find no file.
		expect(url).toMatch(/#$/);
		const own = pageAt(url);
		const shared = /Generation|ToolCalling/.test(file)
			? read('docs/reference/model-settings.md')
			: '';
		expect(missingFrom(own + shared, load(file).description.properties)).toEqual([]);
		expect(own).toContain('\n## Common problems\n');
	},
);

test.each(manifest.n8n.credentials)('%s links to a section with all its fields', (file) => {
	const { displayName, properties } = load(file);
	const page = pageAt(/href="(.*?)"/.exec(properties[0].displayName)[1]);
	const section = page.split('\n## ').find((each) => each.startsWith(`${displayName}\n`));
	expect(missingFrom(section, properties)).toEqual([]);
});
