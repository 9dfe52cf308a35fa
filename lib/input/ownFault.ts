// Tells a bug of this package from a fault in the workflow, in n8n or at a server.
import { join, sep } from 'node:path';
import { isNativeError } from 'node:util/types';

const PACKAGE_ROOT = join(__dirname, '..', '..');
const OWN_FOLDERS = ['lib', 'nodes'].map((folder) => join(PACKAGE_ROOT, folder) + sep);

const ALWAYS_BUGS = ['TypeError', 'ReferenceError'];
/** Bad input causes these too, so they are bugs only where nothing has caught and explained them. */
const BUGS_IF_UNCAUGHT = ['RangeError', 'SyntaxError'];
const MAX_CAUSES = 8;
const MAX_FRAMES = 5;

export interface OwnFault {
	message: string;
	/** The innermost calls, each as a function and a file within the package. */
	frames: string[];
}

function readOwnFault(error: Error): OwnFault | undefined {
	// A message can have lines that look like frames, and a stranger can write part of it.
	const stack = (error.stack ?? '').slice(`${error.name}: ${error.message}`.length);
	const frames = stack.split('\n').filter((line) => /^\s+at .*:\d+:\d+\)?$/.test(line));
	const inFiles = frames.filter((line) => !/[( ]node:/.test(line));
	const isOwn = (line = '') => OWN_FOLDERS.some((folder) => line.includes(folder));
	// An error with a code is Node's, and says by itself what was wrong.
	if ('code' in error || !isOwn(inFiles[0])) return undefined;
	return {
		message: `${error.name}: ${error.message}`,
		frames: inFiles
			.filter(isOwn)
			.slice(0, MAX_FRAMES)
			.map((line) => line.trim().replace(PACKAGE_ROOT + sep, '')),
	};
}

/** The bug of ours that an error is, or that it was caused by. */
export function findOwnFault(thrown: unknown): OwnFault | undefined {
	let error = thrown;
	for (let depth = 0; isNativeError(error) && depth < MAX_CAUSES; depth++) {
		const isBug =
			ALWAYS_BUGS.includes(error.name) || (depth === 0 && BUGS_IF_UNCAUGHT.includes(error.name));
		const fault = isBug && readOwnFault(error);
		if (fault) return fault;
		error = error.cause;
	}
	return undefined;
}
