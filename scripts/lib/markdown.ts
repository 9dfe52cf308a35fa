// Reads the docs' Markdown, for the manual in the package and for the test of its links.
import MarkdownIt from 'markdown-it';

const markdown = new MarkdownIt({ xhtmlOut: true });

/** As GitHub makes it. */
const anchorOf = (heading: string) =>
	heading
		.toLowerCase()
		.replace(/[^\p{L}\p{N} _-]/gu, '')
		.replaceAll(' ', '-');

/** `rewrite` gives what a link or picture is to point to, or `undefined` to leave only its text. */
export function readMarkdown(
	source: string,
	rewrite: (target: string) => string | undefined = String,
) {
	const tokens = markdown.parse(source.replace(/^<!--.*-->$/gm, ''), {});
	const [headings, anchors, targets]: [string[], string[], string[]] = [[], [], []];
	for (const [at, token] of tokens.entries()) {
		if (token.type === 'heading_open') {
			const heading = (tokens[at + 1]?.children ?? []).map(({ content }) => content).join('');
			headings.push(heading);
			anchors.push(anchorOf(heading));
			token.attrSet('id', anchorOf(heading));
		}
		for (const child of token.children ?? []) {
			const name = child.type === 'image' ? 'src' : 'href';
			const target = child.attrGet(name);
			if (typeof target !== 'string') continue;
			targets.push(target);
			const rewritten = rewrite(target);
			if (rewritten === undefined) child.attrs = null;
			else child.attrSet(name, rewritten);
		}
	}
	const html = markdown.renderer.render(tokens, markdown.options, {});
	return { title: headings[0], anchors, targets, html };
}
