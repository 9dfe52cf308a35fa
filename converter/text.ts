// From a file's bytes to JSON and back, in Node and in a browser.
import { stripFenceAndComments, readJson } from '../lib/input/json';
import { messageOf, Problem } from '../lib/input/problem';
import type { Note } from './convert';

export function decodeFile(bytes: Uint8Array): string {
	const [first, second] = bytes;
	if ((first === 0x50 && second === 0x4b) || (first === 0x1f && second === 0x8b))
		throw new Problem('This is an archive', 'Unpack it, and convert the JSON files in it.');
	// Without a byte-order mark, UTF-16 shows in the zero byte of the first character.
	let encoding = 'utf-8';
	if ((first === 0xff && second === 0xfe) || (first !== 0 && second === 0)) encoding = 'utf-16le';
	else if ((first === 0xfe && second === 0xff) || first === 0) encoding = 'utf-16be';
	try {
		return new TextDecoder(encoding, { fatal: true }).decode(bytes);
	} catch {
		throw new Problem(
			'This is not text in UTF-8 or UTF-16',
			'Download the workflow from n8n again, or save it as UTF-8.',
		);
	}
}

const { rawJSON } = JSON as { rawJSON?: (text: string) => unknown };

/** Pinned data may hold IDs with more digits than a number keeps. */
const reviveLargeNumber = (_key: string, value: unknown, context?: { source?: string }) =>
	rawJSON &&
	typeof value === 'number' &&
	context?.source &&
	Math.abs(value) > Number.MAX_SAFE_INTEGER
		? rawJSON(context.source)
		: value;

export function parseWorkflowText(text: string): unknown {
	const body = stripFenceAndComments(text);
	if (body === '')
		throw new Problem('This is empty', 'Download or copy the workflow from n8n again.');
	if (body.startsWith('<'))
		throw new Problem(
			'This is a web page, not a workflow',
			"Use the page's button to download or copy the workflow's JSON.",
		);
	try {
		return JSON.parse(body, reviveLargeNumber);
	} catch {
		return readJson(text, 'The input');
	}
}

export const formatJson = (json: unknown): string => `${JSON.stringify(json, null, 2)}\n`;

export const formatNote = ({ workflow, node, text }: Note): string =>
	[workflow, node && `'${node}'`, text].filter(Boolean).join(': ');

export function summarizeNotes(notes: Note[]): string {
	const count = (outcome: Note['outcome']) =>
		notes.filter((note) => note.outcome === outcome).length;
	const agents = count('converted') + count('left');
	const older = count('upgraded') + count('outdated');
	const onAgents = `Converted ${count('converted')} of ${agents} ${agents === 1 ? 'agent' : 'agents'}.`;
	const onOlder = `Upgraded ${count('upgraded')} of ${older} ${older === 1 ? 'node' : 'nodes'} to version 3.`;
	if (older === 0) return onAgents;
	return agents === 0 ? onOlder : `${onAgents} ${onOlder}`;
}

export const formatError = (error: unknown): string =>
	error instanceof Problem ? `${error.message}. ${error.fix}` : messageOf(error);
