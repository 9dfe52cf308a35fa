// The command `n8n-responses-loop`.
import fs from 'node:fs';
import path from 'node:path';
import { parseArgs } from 'node:util';

import { Problem } from '../lib/input/problem';
import { convert } from './convert';
import {
	formatError,
	decodeFile,
	formatNote,
	parseWorkflowText,
	formatJson,
	summarizeNotes,
} from './text';

const HELP = `Converts the AI Agents in n8n workflows to n8n-nodes-responses-loop,
and upgrades that package's older nodes to version 3.

  n8n-responses-loop convert FILE                 prints the converted JSON; '-' reads the standard input
  n8n-responses-loop convert FILE... --out FOLDER saves each file there, and takes folders too

Notes go to the standard error. To convert in a browser, open
${path.join(__dirname, 'convert.html')}
`;

/** A workflow's names could hold a terminal's control codes. */
const logLine = (line: string) => console.error(line.replace(/\p{Cc}/gu, ' '));

const statOf = (file: string) => fs.statSync(file, { throwIfNoEntry: false, bigint: true });
const inodeOf = (stats?: fs.BigIntStats) =>
	stats?.isFile() ? `${stats.dev}:${stats.ino}` : undefined;

/** The files that an argument stands for, each with its path below the output folder. */
function listInputFiles(name: string): Array<{ file: string; relative: string }> {
	if (name === '-') return [{ file: name, relative: 'workflow.json' }];
	const stats = statOf(name);
	if (!stats) throw new Problem(`There is no file '${name}'`, 'Check its name and its folder.');
	if (!stats.isDirectory()) return [{ file: name, relative: path.basename(name) }];
	const found = fs
		.readdirSync(name, { recursive: true, encoding: 'utf8' })
		.filter((file) => /\.json$/i.test(file) && statOf(path.join(name, file))?.isFile());
	if (found.length === 0)
		throw new Problem(`The folder '${name}' has no JSON files`, 'Check its name.');
	return found.sort().map((relative) => ({ file: path.join(name, relative), relative }));
}

/** Where each file's result goes, with none for the standard output. */
function planOutputs(names: string[], out?: string): Array<{ file: string; target?: string }> {
	const files = names.flatMap(listInputFiles);
	const isSingleInput = names.length === 1 && files[0]?.file === names[0];
	if (out === undefined && !isSingleInput)
		throw new Problem('Several files need a place to go', "Add '--out' and a folder.");
	const isFile = isSingleInput && /\.json$/i.test(out ?? '') && !statOf(out ?? '')?.isDirectory();
	const jobs = files.map(({ file, relative }) => ({
		file,
		target: isFile ? out : out && path.join(out, relative),
	}));

	// Files are compared by inode, so that a link or a shell's redirection cannot overwrite an input.
	const statDescriptor = (descriptor: number) => fs.fstatSync(descriptor, { bigint: true });
	const inputs = new Set(
		jobs.map(({ file }) => inodeOf(file === '-' ? statDescriptor(0) : statOf(file))),
	);
	const taken = new Set<unknown>();
	for (const { file, target } of jobs) {
		const identity = inodeOf(target ? statOf(target) : statDescriptor(1));
		if (identity && inputs.has(identity))
			throw new Problem(
				`The result of '${file}' would overwrite an input`,
				'Save it somewhere else.',
			);
		if (taken.has(target))
			throw new Problem(
				`Two results would be saved as '${target}'`,
				'Convert them to different folders.',
			);
		taken.add(target);
	}
	return jobs;
}

function convertFile(file: string, target: string | undefined, prefix: string): void {
	const bytes = fs.readFileSync(file === '-' ? 0 : file);
	const { json, notes } = convert(parseWorkflowText(decodeFile(bytes)));
	if (target) {
		fs.mkdirSync(path.dirname(target), { recursive: true });
		fs.writeFileSync(target, formatJson(json));
	} else process.stdout.write(formatJson(json));
	for (const line of [...notes.map(formatNote), summarizeNotes(notes)]) logLine(prefix + line);
}

function main(): void {
	const { values, positionals } = parseArgs({
		options: { out: { type: 'string', short: 'o' }, help: { type: 'boolean', short: 'h' } },
		allowPositionals: true,
	});
	const [command, ...names] = positionals;
	if (values.help) {
		process.stdout.write(HELP);
		return;
	}
	if (command !== 'convert' || names.length === 0) {
		process.exitCode = 2;
		process.stderr.write(HELP);
		return;
	}
	const jobs = planOutputs(names, values.out);
	for (const { file, target } of jobs) {
		try {
			convertFile(file, target, jobs.length > 1 ? `${file}: ` : '');
		} catch (error) {
			logLine(`${file}: ${formatError(error)}`);
			process.exitCode = 1;
		}
	}
}

try {
	main();
} catch (error) {
	logLine(formatError(error));
	process.exitCode = 1;
}
