// Runs Jest itself, in a checkout that has only a part of ../shared beside it.
import { execFile } from 'node:child_process';
import fs from 'node:fs';
import os from 'node:os';
import path from 'node:path';
import { promisify } from 'node:util';

import { ROOT } from '../../../scripts/lib/command';

const COPIED = [
	'jest.config.js',
	'tsconfig.json',
	'test/support/sharedData.ts',
	'test/support/skipReporter.js',
	'test/stand-in',
];

const SAMPLE = `
import { describeWithShared } from '../support/sharedData';
describeWithShared('recorded', 'a recording', () => test('is played', () => {}));
describeWithShared('real', 'a real reply', () => test('is read', () => {}));
test.skip('was put aside', () => {});
`;

const REPORT = `
### Skipped tests: 2

**needs ../shared/recorded** (1)

- \`test/unit/sample.test.ts\`: a recording is played

**no reason given** (1)

- \`test/unit/sample.test.ts\`: was put aside

Requests were not checked against OpenAI's API description, as ../shared/spec/openapi.json is missing.
`;

let folder;
beforeAll(() => {
	folder = fs.mkdtempSync(path.join(os.tmpdir(), 'responses-loop-skips-'));
});
afterAll(() => fs.rmSync(folder, { recursive: true }));

test('in CI, the log and the job summary name each skipped test and its reason', async () => {
	const checkout = path.join(folder, 'checkout');
	for (const file of COPIED)
		fs.cpSync(path.join(ROOT, file), path.join(checkout, file), { recursive: true });
	for (const file of ['setup.js', 'teardown.js'].map((name) => `test/e2e/support/${name}`))
		fs.cpSync(path.join(ROOT, file), path.join(checkout, file));
	fs.symlinkSync(path.join(ROOT, 'node_modules'), path.join(checkout, 'node_modules'));
	fs.mkdirSync(path.join(folder, 'shared/real'), { recursive: true });
	fs.mkdirSync(path.join(checkout, 'test/unit'));
	fs.writeFileSync(path.join(checkout, 'test/unit/sample.test.ts'), SAMPLE);
	const summaryFile = path.join(folder, 'summary.md');

	const jestBin = path.join(ROOT, 'node_modules/jest/bin/jest.js');
	const { stderr } = await promisify(execFile)(
		process.execPath,
		[jestBin, `--cacheDirectory=${folder}/cache`, '--selectProjects', 'unit'],
		{ cwd: checkout, env: { ...process.env, CI: 'true', GITHUB_STEP_SUMMARY: summaryFile } },
	);

	expect(stderr).toContain(REPORT);
	expect(fs.readFileSync(summaryFile, 'utf8')).toBe(REPORT);
});
