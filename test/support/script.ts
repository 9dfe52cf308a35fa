import { say } from '../stand-in';

/** A last turn that repeats every tool result as JSON, so that a test can see what the model got. */
export const report = ({ results }) => say(JSON.stringify(results.map(({ value }) => value)));

/** What `report` said, for each item that left on Done. */
export const reported = (run, node = 'Agent') => run.json(node).map(({ text }) => JSON.parse(text));

/** A last turn that joins every user message, so that a test can see what was remembered. */
export const recall = ({ items }) =>
	say(
		items
			.filter(({ role }) => role === 'user')
			.map(({ content }) => content[0].text ?? content)
			.join('+'),
	);

/** Plays `faults` on the first attempts at a turn, then `step`. */
export const after =
	(faults, step) =>
	({ attempt }) =>
		[faults].flat()[attempt - 1] ?? step;

export async function until(condition, what = String(condition)) {
	for (const deadline = Date.now() + 30_000; !(await condition());) {
		if (Date.now() > deadline) throw new Error(`This never came true: ${what}`);
		await new Promise((resolve) => setTimeout(resolve, 10));
	}
}

export const PNG = Buffer.from(
	'iVBORw0KGgoAAAANSUhEUgAAAAEAAAABCAYAAAAfFcSJAAAADUlEQVR42mP8z8BQDwAEhQGAhKmMIQAAAABJRU5ErkJggg==',
	'base64',
);
export const PDF = Buffer.from(
	'%PDF-1.4\n1 0 obj<</Type/Catalog>>endobj\ntrailer<</Root 1 0 R>>\n%%EOF',
);

/** n8n binary data. */
export const binary = (bytes, fileName?, mimeType?) => ({
	data: Buffer.from(bytes).toString('base64'),
	fileName,
	mimeType,
});
