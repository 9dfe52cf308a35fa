// `npm run bench -- [workload ...] [--runs 5] [--write]`. docs/benchmark.md has the method.
const fs = require('node:fs');
const os = require('node:os');
const path = require('node:path');
const { parseArgs } = require('node:util');
const prettier = require('prettier');
const { launch } = require('../test/e2e/support/n8n');
const { startStandIn } = require('../test/stand-in');
const { chart } = require('./chart');
const { measure, measureLoading } = require('./measure');
const { resultsTable, targetsTable } = require('./report');
const { measureStop } = require('./stop');
const { WORKLOADS } = require('./workloads');

const DOCS = path.join(__dirname, '../docs');

function readArguments() {
	const options = { runs: { type: 'string', default: '5' }, write: { type: 'boolean' } };
	const { values, positionals } = parseArgs({ options, allowPositionals: true });
	const names = WORKLOADS.map(({ name }) => name);
	if (!positionals.every((name) => names.includes(name)))
		throw new Error(`The workloads are: ${names.join(', ')}.`);
	if (!(Number(values.runs) >= 5)) throw new Error('--runs must be a number, and at least 5.');
	if (values.write && positionals.length > 0)
		throw new Error('--write needs every workload: name none.');
	const chosen = WORKLOADS.filter(
		({ name }) => positionals.length === 0 || positionals.includes(name),
	);
	return { chosen, runs: Number(values.runs), write: values.write };
}

async function writeDocs(report, results) {
	const filepath = path.join(DOCS, 'benchmark.md');
	const page = fs
		.readFileSync(filepath, 'utf8')
		.replace(/(<!-- results -->)[^]*(<!-- end -->)/, `$1\n\n${report}\n\n$2`);
	fs.writeFileSync(
		filepath,
		await prettier.format(page, { ...(await prettier.resolveConfig(filepath)), filepath }),
	);
	fs.writeFileSync(path.join(DOCS, 'images/benchmark.svg'), chart(results));
}

async function main() {
	const { chosen, runs, write } = readArguments();
	const env = { N8N_CUSTOM_EXTENSIONS: path.join(__dirname, 'nodes') };
	const n8n = await launch({ env, report: console.error });
	const server = await startStandIn({ checkSpec: false, keepBodies: false });
	try {
		const data = { url: server.url, apiKey: server.apiKey };
		const credentials = {
			responsesApi: await n8n.credential('responsesApi', data),
			openAiApi: await n8n.credential('openAiApi', data),
		};
		const results = {};
		for (const workload of chosen) {
			console.error(`Measuring ${workload.name} ...`);
			results[workload.name] = await measure(workload, { n8n, server, credentials }, runs);
		}
		const others = {
			loadMs: await measureLoading(n8n, runs),
			stopMs: await measureStop({ n8n, server, credentials }, runs),
		};
		const machine = `Medians of ${runs} runs on ${os.availableParallelism()} cores (${os.cpus()[0].model}), Node ${process.versions.node}.`;
		const report = [machine, targetsTable(results, others), resultsTable(results)].join('\n\n');
		console.log(report);
		if (write) await writeDocs(report, results);
	} finally {
		await Promise.all([n8n.close(), server.close()]);
	}
}

main().catch((error) => {
	console.error(error.message);
	process.exit(1);
});
