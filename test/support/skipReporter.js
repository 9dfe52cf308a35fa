// A Jest reporter that names each skipped test and its reason, in the log and in GitHub's job summary.
const fs = require('node:fs');
const path = require('node:path');
const { hasSpec } = require('../stand-in/spec');

const REASON = /(?<= \[)needs [^\]]+(?=\])/g;
const REASON_TAG = / \[needs [^\]]+\]/g;
const NO_SPEC =
	"Requests were not checked against OpenAI's API description, as ../shared/spec/openapi.json is missing.";

function findSkippedTests({ testResults: files }, rootDir) {
	return files.flatMap(({ testFilePath, testResults }) =>
		testResults
			.filter(({ status }) => status !== 'passed' && status !== 'failed')
			.map(({ fullName }) => ({
				file: path.relative(rootDir, testFilePath),
				title: fullName.replace(REASON_TAG, ''),
				reason: fullName.match(REASON)?.join(' and ') ?? 'no reason given',
			})),
	);
}

/** Markdown that also reads well as plain text. */
function formatReport(skipped) {
	const lines = [`### Skipped tests: ${skipped.length}`];
	for (const [reason, tests] of Map.groupBy(skipped, (test) => test.reason)) {
		lines.push('', `**${reason}** (${tests.length})`, '');
		lines.push(...tests.map(({ file, title }) => `- \`${file}\`: ${title}`));
	}
	if (!hasSpec) lines.push('', NO_SPEC);
	return `\n${lines.join('\n')}\n`;
}

module.exports = class SkipReporter {
	constructor({ rootDir }) {
		this.rootDir = rootDir;
	}

	onRunComplete(_contexts, results) {
		const report = formatReport(findSkippedTests(results, this.rootDir));
		// Jest reports on stderr, which keeps stdout free for --json.
		process.stderr.write(report);
		const summaryFile = process.env.GITHUB_STEP_SUMMARY;
		if (summaryFile) fs.appendFileSync(summaryFile, report);
	}
};
