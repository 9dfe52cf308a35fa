// Builds dist/manual from docs/README.md and all that it leads to. n8n serves a package's SVG and PNG
// files and no others, so each page is HTML within an SVG. docs/contributing/releasing.md says why.
import fs from 'node:fs';
import { posix as path } from 'node:path';
import escape from 'lodash/escape.js';
import { readMarkdown } from './lib/markdown.ts';

const INDEX = 'docs/README.md';
const STYLE = `
	#page { height: 100%; overflow: auto; color-scheme: light dark; background: Canvas; color: CanvasText;
		font: 16px/1.55 system-ui, sans-serif }
	main { max-width: 860px; margin: 0 auto; padding: 24px 16px 64px }
	img { max-width: 100% }
	table { border-collapse: collapse }
	td, th { border: 1px solid #8886; padding: 6px 10px; text-align: left; vertical-align: top }
	pre, :not(pre) > code { background: #8882; border-radius: 4px; padding: 1px 4px; font-size: 0.9em }
	pre { padding: 12px; overflow: auto }
	.whole { user-select: all; -webkit-user-select: all }`;

const isPicture = (file: string) => /\.(png|svg)$/.test(file);
const nameOf = (file: string) => (isPicture(file) ? file : `${file.replace(/\.md$/, '')}.svg`);
const files = new Set([INDEX]);

function follow(from: string, target: string): string | undefined {
	if (/^(\w+:|#)/.test(target)) return target;
	if (/contributing/i.test(target)) return undefined;
	const [name = '', anchor] = target.split('#');
	files.add(path.join(path.dirname(from), name));
	return nameOf(name) + (anchor ? `#${anchor}` : '');
}

function pageOf(file: string): string {
	const source = fs.readFileSync(file, 'utf8');
	const { title = file, html } = file.endsWith('.md')
		? readMarkdown(source, (target) => follow(file, target))
		: { html: `<p>Click the text, and copy it.</p><pre class="whole">${escape(source)}</pre>` };
	const home = nameOf(path.relative(path.dirname(file), INDEX));
	return `<svg xmlns="http://www.w3.org/2000/svg" width="100%" height="100%"><title>${escape(title)}</title>
<foreignObject width="100%" height="100%"><div xmlns="http://www.w3.org/1999/xhtml" id="page" lang="en">
<style>${STYLE}</style><main><nav><a href="${home}">All pages</a></nav>${html}</main></div></foreignObject></svg>`;
}

for (const file of files) {
	const built = path.join('dist/manual', nameOf(file));
	fs.mkdirSync(path.dirname(built), { recursive: true });
	fs.writeFileSync(built, isPicture(file) ? fs.readFileSync(file) : pageOf(file));
}
