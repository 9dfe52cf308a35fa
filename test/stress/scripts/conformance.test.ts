// `npm run conformance`, against the stand-in and against stand-ins that each lack something.
import { execFile } from 'node:child_process';
import { promisify } from 'node:util';
import { inflateSync } from 'node:zlib';

import { readEndpoint } from '../../../lib/http/endpoint';
import { runConformance } from '../../../scripts/conformance/run';
import { call, fault, say, startStandIn } from '../../stand-in';

/** Reads the first pixel of the check's image. */
function colourIn(items) {
	const png = /data:image\/png;base64,([^"]+)/.exec(JSON.stringify(items))?.[1];
	if (!png) return 'I see none';
	const [, red] = inflateSync(Buffer.from(png, 'base64').subarray(41));
	return { 0: 'Green', 255: 'Yellow', 128: 'Purple' }[red];
}

/** A model that does as each check asks. `flaws` replaces a step. */
const obedient =
	(flaws = {}) =>
	({ body, items, userText }) => {
		const result = items.find(({ type }) => type === 'function_call_output');
		const door = (name) => call('get_code', { door: name });
		const steps = {
			get_photo: () => (result ? say(colourIn(items)) : call('get_photo')),
			order: () => call('order', { size: 'small' }),
			both: () => [door('front'), door('back')],
			get_code: () => (result ? say(`${userText} ${result.output}`) : door('front')),
			format: () => say('{"capital_name":"Oslo"}'),
			text: () => say('1 2 3 4 5 6 7 8'),
			...flaws,
		};
		const step =
			/both/.exec(userText)?.[0] ?? body.tools?.[0].name ?? (body.text ? 'format' : 'text');
		return steps[step](result);
	};

async function check({ flaws, reasoning, prepare, credential, signal, ...options } = {}) {
	const server = await startStandIn(options);
	const model = server.model(obedient(flaws), { reasoning });
	prepare?.(server);
	const lines = [];
	let sentAtFirstLine;
	const print = (line) => {
		sentAtFirstLine ??= server.requests.length;
		lines.push(line);
	};
	const endpoint = readEndpoint({ url: server.url, apiKey: server.apiKey, ...credential });
	const isWhole = await runConformance({ endpoint, model: model.name, print, signal });
	const stored = server.stored();
	await server.close();

	const report = lines.join('\n');
	expect(sentAtFirstLine).toBe(0);
	expect(server.requests.length).toBeLessThanOrEqual(Number(/at most (\d+)/.exec(lines[0])[1]));
	expect(report).toContain(`Requests sent: ${server.requests.length}.`);
	expect(report).not.toContain(credential?.apiKey ?? server.apiKey);
	const answered = (word) => lines.filter((line) => line.startsWith(`${word} `));
	return {
		report,
		isWhole,
		stored,
		yes: answered('yes'),
		lacks: [...answered('no'), ...answered('unclear')],
	};
}

test('a server that has everything passes every check, and keeps nothing', async () => {
	const { yes, lacks, isWhole, stored, report } = await check();
	expect([lacks, yes.length, isWhole, stored]).toEqual([[], 10, true, []]);
	expect(report).toContain('The default options suit this server.');
});

test.each([
	[
		'stored state',
		{ flavor: 'openrouter' },
		['Previous Response', "'Conversation'"],
		"Do not set 'Memory' to 'Conversation'",
	],
	[
		'chaining, in silence',
		{ flavor: 'ollama' },
		['Previous Response.*ignored', "'Conversation'"],
		"Do not set 'Memory' to 'Previous Response'",
	],
	[
		'include',
		{ flavor: 'noInclude' },
		['Encrypted reasoning'],
		"Turn off 'Keep Encrypted Reasoning'",
	],
	['reasoning', { reasoning: false }, ['Encrypted reasoning.*gave none'], 'default options'],
	['streaming', { flavor: 'noStreaming' }, ['Streaming'], "Turn off 'Stream to Chat'"],
	[
		'parallel calls',
		{ flaws: { both: () => call('get_code', { door: 'front' }) } },
		['Parallel'],
		"'Max Turns'",
	],
	[
		'strict schemas',
		{ flaws: { order: () => call('order', { size: 'medium' }) } },
		['Strict'],
		"'Strict'",
	],
	[
		'structured output',
		{ flaws: { format: () => say('Oslo.') } },
		['Structured'],
		"'Instructions'",
	],
	[
		'vision',
		{ flaws: { get_photo: (result) => (result ? say('Blue') : call('get_photo')) } },
		['image'],
		"'Include Files'",
	],
])(
	'a server that lacks %s is told apart, with what to set',
	async (_what, options, names, advice) => {
		const { lacks, report, stored } = await check(options);
		expect(lacks).toEqual(names.map((name) => expect.stringMatching(`^no .*${name}`)));
		expect([report, stored]).toEqual([expect.stringContaining(advice), []]);
	},
);

test('a server that takes images only in messages needs no setting', async () => {
	const { lacks, report } = await check({ flavor: 'llamacpp' });
	expect([lacks, report]).toEqual([
		[],
		expect.stringContaining('Only in a message after the result'),
	]);
});

test('an outage is not taken for a missing feature', async () => {
	const { lacks, report } = await check({
		flaws: { order: () => fault.status(503, { retryAfter: 0 }) },
	});
	expect(lacks).toEqual([expect.stringMatching(/^unclear Strict/)]);
	expect(report).not.toMatch(/What to set|default options/);
});

test.each([
	[{ credential: { apiKey: 'wrong-key-that-is-echoed' } }, "'API Key'"],
	[{ flavor: 'noResponses' }, "'Base URL'"],
])('without a plain answer it stops, and says why (%j)', async (options, advice) => {
	const { yes, isWhole, report } = await check(options);
	expect([yes, isWhole, report]).toEqual([[], false, expect.stringContaining(advice)]);
});

test('what could not be deleted is named', async () => {
	const prepare = (server) =>
		server.intercept(({ method }) => (method === 'DELETE' ? fault.status(403) : undefined));
	const { report, isWhole, stored } = await check({ prepare });
	expect([isWhole, stored.length, stored.filter((id) => !report.includes(id))]).toEqual([
		false,
		5,
		[],
	]);
});

test('a run that is stopped still deletes what it made', async () => {
	const stop = new AbortController();
	const prepare = (server) =>
		server.intercept(({ path }) =>
			path.endsWith('/conversations') ? (stop.abort(), fault.drop()) : undefined,
		);
	const { isWhole, stored, report } = await check({ prepare, signal: stop.signal });
	expect([isWhole, stored, report]).toEqual([false, [], expect.stringContaining('did not run')]);
});

test('the command builds, runs, and ends by itself though its connection is kept', async () => {
	const server = await startStandIn({ flavor: 'azure' });
	const flags = ['--model', server.model(obedient()).name, '--url', server.url, '--api-key-header'];
	const env = { ...process.env, OPENAI_API_KEY: server.apiKey, no_proxy: '127.0.0.1' };
	const { stdout } = await promisify(execFile)('npm', ['run', 'conformance', '--', ...flags], {
		env,
	}).finally(server.close);
	expect(stdout.match(/^yes /gm)).toHaveLength(10);
}, 300_000);
