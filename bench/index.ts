// `npm run bench -- [part or workload ...] [--runs 5] [--ours] [--write]`. docs/benchmark.md has the method.
import fs from 'node:fs';
import os from 'node:os';
import path from 'node:path';
import { parseArgs } from 'node:util';
import * as prettier from 'prettier';
import ts from 'typescript';
import { fail } from '../scripts/lib/errors.ts';
import { fromTests } from '../scripts/lib/test-support.ts';
import { billTable } from './bill.ts';
import { chart } from './chart.ts';
import { crowdTable } from './crowd.ts';
import { makeCertificate } from './far-away.ts';
import { measure, measureLoading, type Results } from './measure.ts';
import { growthTable, otherFigures, resultsTable } from './report.ts';
import { measureStop } from './stop.ts';
import { WORKLOADS, type Workload } from './workloads.ts';

const { launch } = fromTests('e2e/support/n8n.js');
const { startStandIn } = fromTests('stand-in/index.js');

const DOCS = path.join(import.meta.dirname, '../docs');
const PARTS = ['speed', 'bill', 'crowd'];

function readArguments() {
	const options = {
		runs: { type: 'string', default: '5' },
		write: { type: 'boolean' },
		ours: { type: 'boolean' },
	} as const;
	const { values, positionals } = parseArgs({ options, allowPositionals: true });
	const names = [...PARTS, ...WORKLOADS.map(({ name }) => name)];
	if (!positionals.every((name) => names.includes(name)))
		throw new Error(`The parts and workloads are: ${names.join(', ')}.`);
	if (!(Number(values.runs) >= 5)) throw new Error('--runs must be a number, and at least 5.');
	if (values.write && (values.ours || positionals.some((name) => !PARTS.includes(name))))
		throw new Error(`--write needs whole parts (${PARTS.join(', ')}) and every entrant.`);
	const wants = (name: string) => positionals.length === 0 || positionals.includes(name);
	const chosen = WORKLOADS.filter(({ name }) => wants('speed') || wants(name)).map(
		(each): Workload => (values.ours ? { ...each, entrants: ['loop'] } : each),
	);
	return { wants, chosen, runs: Number(values.runs), write: values.write };
}

async function writeDocs(part: string, report: string): Promise<void> {
	const filepath = path.join(DOCS, 'benchmark.md');
	const page = fs
		.readFileSync(filepath, 'utf8')
		.replace(new RegExp(`(<!-- ${part} -->)[^]*?(<!-- end -->)`), `$1\n\n${report}\n\n$2`);
	fs.writeFileSync(
		filepath,
		await prettier.format(page, { ...(await prettier.resolveConfig(filepath)), filepath }),
	);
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
	const { wants, chosen, runs, write } = readArguments();
	const folder = fs.mkdtempSync(path.join(os.tmpdir(), 'responses-loop-bench-'));
	process.once('exit', () => fs.rmSync(folder, { recursive: true, force: true }));
	compileProbe(folder);
	const certificate = await makeCertificate(folder);
	const env = { N8N_CUSTOM_EXTENSIONS: folder, NODE_EXTRA_CA_CERTS: certificate.file };
	const n8n = await launch({ env, report: console.error });
	const server = await startStandIn({ checkSpec: false, keepBodies: false });
	try {
		const arena = { n8n, server, certificate };
		const machine = `Medians of ${runs} runs on ${os.availableParallelism()} cores (${os.cpus()[0]?.model}), Node ${process.versions.node}.`;
		const show = async (part: string, ...blocks: string[]) => {
			console.log(blocks.join('\n\n'));
			if (write) await writeDocs(part, blocks.join('\n\n'));
		};
		const results: Results = {};
		for (const workload of chosen) {
			console.error(`Measuring ${workload.name} ...`);
			results[workload.name] = await measure(workload, arena, runs);
		}
		if (chosen.length > 0) {
			const others = otherFigures(
				results,
				await measureLoading(n8n, runs),
				await measureStop(arena, runs),
			);
			await show('speed', machine, resultsTable(results), growthTable(results), others);
			if (write) fs.writeFileSync(path.join(DOCS, 'images/benchmark.svg'), chart(results));
		}
		if (wants('bill')) await show('bill', await billTable(arena));
		if (wants('crowd')) await show('crowd', machine, await crowdTable(arena, runs));
	} finally {
		await Promise.all([n8n.close(), server.close()]);
	}
}

main().catch(fail);
