// The command `n8n-responses-loop`.
import fs from 'node:fs';
import path from 'node:path';
import { parseArgs } from 'node:util';

import { Problem } from '../lib/input/problem';
import { convert } from './convert';
import { causeOf, decode, lineOf, parse, print, summaryOf } from './text';

const HELP = `Converts the AI Agents in n8n workflows to n8n-nodes-responses-loop.

  n8n-responses-loop convert FILE                 prints the converted JSON; '-' reads the standard input
  n8n-responses-loop convert FILE... --out FOLDER saves each file there, and takes folders too

Notes go to the standard error. To convert in a browser, open
${path.join(__dirname, 'convert.html')}
`;

/** A workflow's names could hold a terminal's control codes. */
const tell = (line: string) => console.error(line.replace(/\p{Cc}/gu, ' '));

const statOf = (file: string) => fs.statSync(file, { throwIfNoEntry: false, bigint: true });
const identityOf = (stats?: fs.BigIntStats) =>
	stats?.isFile() ? `${stats.dev}:${stats.ino}` : undefined;

/** Each file that a name stands for, and its path below the output folder. */
function filesIn(name: string): Array<[file: string, relative: string]> {
	if (name === '-') return [[name, 'workflow.json']];
	const stats = statOf(name);
	if (!stats) throw new Problem(`There is no file '${name}'`, 'Check its name and its folder.');
	if (!stats.isDirectory()) return [[name, path.basename(name)]];
	const found = fs
		.readdirSync(name, { recursive: true, encoding: 'utf8' })
		.filter((file) => /\.json$/i.test(file) && statOf(path.join(name, file))?.isFile());
	if (found.length === 0)
		throw new Problem(`The folder '${name}' has no JSON files`, 'Check its name.');
	return found.sort().map((file) => [path.join(name, file), file]);
}

/** Where each file's result goes, with none for the standard output. */
function plan(names: string[], out?: string): Array<{ file: string; target?: string }> {
	const files = names.flatMap(filesIn);
	const isOne = names.length === 1 && files[0]?.[0] === names[0];
	if (out === undefined && !isOne)
		throw new Problem('Several files need a place to go', "Add '--out' and a folder.");
	const isFile = isOne && /\.json$/i.test(out ?? '') && !statOf(out ?? '')?.isDirectory();
	const jobs = files.map(([file, relative]) => ({
		file,
		target: isFile ? out : out && path.join(out, relative),
	}));

	const own = (descriptor: number) => fs.fstatSync(descriptor, { bigint: true });
	const inputs = new Set(jobs.map(({ file }) => identityOf(file === '-' ? own(0) : statOf(file))));
	const taken = new Set<unknown>();
	for (const { file, target } of jobs) {
		const identity = identityOf(target ? statOf(target) : own(1));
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

function convertFile(file: string, target: string | undefined, lead: string): void {
	const { json, notes } = convert(parse(decode(fs.readFileSync(file === '-' ? 0 : file))));
	if (target) {
		fs.mkdirSync(path.dirname(target), { recursive: true });
		fs.writeFileSync(target, print(json));
	} else process.stdout.write(print(json));
	for (const line of [...notes.map(lineOf), summaryOf(notes)]) tell(lead + line);
}

function main(): void {
	const { values, positionals } = parseArgs({
		options: { out: { type: 'string', short: 'o' }, help: { type: 'boolean', short: 'h' } },
		allowPositionals: true,
	});
	const [command, ...names] = positionals;
	if (values.help) return void process.stdout.write(HELP);
	if (command !== 'convert' || names.length === 0) {
		process.exitCode = 2;
		return void process.stderr.write(HELP);
	}
	const jobs = plan(names, values.out);
	for (const { file, target } of jobs) {
		try {
			convertFile(file, target, jobs.length > 1 ? `${file}: ` : '');
		} catch (error) {
			tell(`${file}: ${causeOf(error)}`);
			process.exitCode = 1;
		}
	}
}

try {
	main();
} catch (error) {
	tell(causeOf(error));
	process.exitCode = 1;
}
