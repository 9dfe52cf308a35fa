// `npm run bench -- [workload ...] [--runs 5] [--ours] [--write]`. docs/benchmark.md has the method.
import fs from 'node:fs';
import os from 'node:os';
import path from 'node:path';
import { parseArgs } from 'node:util';
import * as prettier from 'prettier';
import ts from 'typescript';
import { fail } from '../scripts/lib/errors.ts';
import { fromTests } from '../scripts/lib/test-support.ts';
import { chart } from './chart.ts';
import { makeCertificate } from './far-away.ts';
import { measure, measureLoading, type Results } from './measure.ts';
import { growthTable, otherFigures, resultsTable } from './report.ts';
import { measureStop } from './stop.ts';
import { WORKLOADS, type Workload } from './workloads.ts';

const { launch } = fromTests('e2e/support/n8n.js');
const { startStandIn } = fromTests('stand-in/index.js');

const DOCS = path.join(import.meta.dirname, '../docs');

function readArguments() {
	const options = {
		runs: { type: 'string', default: '5' },
		write: { type: 'boolean' },
		ours: { type: 'boolean' },
	} as const;
	const { values, positionals } = parseArgs({ options, allowPositionals: true });
	const names = WORKLOADS.map(({ name }) => name);
	if (!positionals.every((name) => names.includes(name)))
		throw new Error(`The workloads are: ${names.join(', ')}.`);
	if (!(Number(values.runs) >= 5)) throw new Error('--runs must be a number, and at least 5.');
	if (values.write && (positionals.length > 0 || values.ours))
		throw new Error('--write needs every workload and entrant: name none.');
	const chosen = WORKLOADS.filter(
		({ name }) => positionals.length === 0 || positionals.includes(name),
	).map((each): Workload => (values.ours ? { ...each, entrants: ['loop'] } : each));
	return { chosen, runs: Number(values.runs), write: values.write };
}

async function writeDocs(report: string, results: Results): Promise<void> {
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

/** n8n loads only JavaScript, and only as CommonJS. */
function compileProbe(folder: string): void {
	const source = fs.readFileSync(path.join(import.meta.dirname, 'nodes/HeapProbe.node.ts'), 'utf8');
	const options = {
		module: ts.ModuleKind.CommonJS,
		target: ts.ScriptTarget.ES2023,
		esModuleInterop: true,
	};
	fs.writeFileSync(path.join(folder, 'HeapProbe.node.js'), ts.transpile(source, options));
}

async function main() {
	const { chosen, runs, write } = readArguments();
	const folder = fs.mkdtempSync(path.join(os.tmpdir(), 'responses-loop-bench-'));
	process.once('exit', () => fs.rmSync(folder, { recursive: true, force: true }));
	compileProbe(folder);
	const certificate = await makeCertificate(folder);
	const env = { N8N_CUSTOM_EXTENSIONS: folder, NODE_EXTRA_CA_CERTS: certificate.file };
	const n8n = await launch({ env, report: console.error });
	const server = await startStandIn({ checkSpec: false, keepBodies: false });
	try {
		const arena = { n8n, server, certificate };
		const results: Results = {};
		for (const workload of chosen) {
			console.error(`Measuring ${workload.name} ...`);
			results[workload.name] = await measure(workload, arena, runs);
		}
		const others = otherFigures(
			results,
			await measureLoading(n8n, runs),
			await measureStop(arena, runs),
		);
		const machine = `Medians of ${runs} runs on ${os.availableParallelism()} cores (${os.cpus()[0]?.model}), Node ${process.versions.node}.`;
		const report = [machine, resultsTable(results), growthTable(results), others].join('\n\n');
		console.log(report);
		if (write) await writeDocs(report, results);
	} finally {
		await Promise.all([n8n.close(), server.close()]);
	}
}

main().catch(fail);
