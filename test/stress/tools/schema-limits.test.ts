// Each case runs in a process with a memory and a time cap, as a hang cannot be ended from within.
import { execFileSync } from 'node:child_process';
import { mkdtempSync, rmSync, symlinkSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';

const ROOT = join(__dirname, '../../..');
const folder = mkdtempSync(join(tmpdir(), 'responses-loop-limits-'));

beforeAll(() => {
	const flags =
		'--noCheck --module commonjs --target es2023 --esModuleInterop --types node --rootDir .';
	const tsc = [
		require.resolve('typescript/bin/tsc'),
		'lib/tools/prepareSchema.ts',
		'--outDir',
		folder,
	];
	execFileSync(process.execPath, [...tsc, ...flags.split(' ')], { cwd: ROOT });
	symlinkSync(join(ROOT, 'node_modules'), join(folder, 'node_modules'));
});
afterAll(() => rmSync(folder, { recursive: true }));

/** `build` gives a schema and a value. It runs in the other process, so it may use nothing from here. */
function outcomeOf(build) {
	const script = `
		const [schema, value] = (${build})();
		require('./lib/tools/prepareSchema').prepareSchema(schema, { label: 'f' })
			.then(({ check }) => check(value).error ?? 'accepted', (error) => error.message)
			.then(console.log);`;
	return String(
		execFileSync(process.execPath, ['--max-old-space-size=256', '-e', script], {
			cwd: folder,
			timeout: 30_000,
		}),
	);
}

test('a pattern that backtracks for ever is checked in linear time', () => {
	const build = () => [
		{ properties: { a: { type: 'string', pattern: '^(a+)+$' } } },
		{ a: `${'a'.repeat(5000)}!` },
	];
	expect(outcomeOf(build)).toContain("'a' must match pattern");
});

test('a schema past the depth limit is refused', () => {
	const build = () => [Array.from({ length: 100_000 }).reduce((a) => ({ properties: { a } }), {})];
	expect(outcomeOf(build)).toContain('nested more than 64 levels deep');
});

test('references that multiply are refused', () => {
	const build = () => {
		const level = (n) => [n, { allOf: Array(2).fill(n < 60 ? { $ref: `#/$defs/${n + 1}` } : {}) }];
		return [
			{
				$ref: '#/$defs/0',
				$defs: Object.fromEntries(Array.from({ length: 61 }, (_, n) => level(n))),
			},
		];
	};
	expect(outcomeOf(build)).toContain('more than 20000 parts');
});

test('a schema that refers to itself in two ways gives up on a deep value', () => {
	const build = () => {
		const list = { type: 'array', items: { $ref: '#/properties/a' } };
		return [
			{ properties: { a: { anyOf: [list, list] } } },
			{ a: JSON.parse(`${'['.repeat(60)}1${']'.repeat(60)}`) },
		];
	};
	expect(outcomeOf(build)).toContain('nested too deeply');
});

test('sixty schemas that all refer to each other are accepted', () => {
	const build = () => {
		const each = (make) =>
			Object.fromEntries(Array.from({ length: 60 }, (_, n) => [`s${n}`, make(n)]));
		const schema = () => ({
			properties: each((n) => ({ anyOf: [{ $ref: `#/$defs/s${n}` }, { type: 'null' }] })),
		});
		return [{ ...schema(), $defs: each(schema) }, { s1: { s2: {} } }];
	};
	expect(outcomeOf(build)).toContain('accepted');
});

test('a schema of 5,000 fields is accepted', () => {
	const build = () => {
		const fields = Array.from({ length: 5000 }, (_, n) => [`f${n}`, { type: 'string' }]);
		return [{ properties: Object.fromEntries(fields) }, { f1: 'x' }];
	};
	expect(outcomeOf(build)).toContain('accepted');
});
