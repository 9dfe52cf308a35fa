import { parseArgs } from 'node:util';

import { messageOf, Problem } from '../../lib/input/problem';
import { readId } from '../../lib/input/values';
import { readEndpoint } from '../../lib/http/endpoint';
import { runConformance } from './run';

const USAGE = `Checks what a Responses server supports.

  OPENAI_API_KEY=… npm run conformance -- --model NAME [--url URL] [--project ID] [--api-key-header]

OPENAI_MODEL and OPENAI_BASE_URL stand in for --model and --url. A local server needs no key.
--api-key-header sends the key as Azure takes it.`;

function readFlags() {
	const text = { type: 'string' } as const;
	const options = {
		model: text,
		url: text,
		project: text,
		'api-key-header': { type: 'boolean' },
	} as const;
	try {
		return parseArgs({ options }).values;
	} catch {
		// The parser's message repeats the stray argument, which may be a key.
		throw new Problem('An argument is unknown, or lacks its value.', USAGE);
	}
}

async function main(): Promise<boolean> {
	const [flags, { env }] = [readFlags(), process];
	const model = readId(flags.model ?? env.OPENAI_MODEL);
	const url = flags.url ?? env.OPENAI_BASE_URL;
	if (!model || !(url || env.OPENAI_API_KEY))
		throw new Problem('A model is needed, and a key or a URL.', USAGE);
	const endpoint = readEndpoint({
		url,
		apiKey: env.OPENAI_API_KEY,
		projectId: flags.project,
		authStyle: flags['api-key-header'] ? 'apiKey' : 'bearer',
	});
	// Ctrl-C ends the checks, and what they stored is still deleted.
	const stop = new AbortController();
	process.on('SIGINT', () => stop.abort());
	return await runConformance({ endpoint, model, print: console.log, signal: stop.signal });
}

main().then(
	(isWhole) => (process.exitCode = isWhole ? 0 : 1),
	(error: unknown) => {
		console.error(`${messageOf(error)}\n\n${error instanceof Problem ? error.fix : ''}`);
		process.exitCode = 2;
	},
);
