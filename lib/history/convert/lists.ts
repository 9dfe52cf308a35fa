// Turns lists that stand for messages into records, which the forms can read.
import zip from 'lodash/zip';

import { isBlank, isList, isRecord, readId, readText, type JsonRecord } from '../../input/values';
import { CONTENT_COLUMNS, SPEAKER_COLUMNS } from './columns';
import { fieldsOf, isOneOf, quoted } from './entry';
import { isHeader } from './header';
import { looksLikeJson } from './parseText';
import { roleNamed, roleOf, sideOfColumn, type Role } from './roles';

/** A list's entry, and what was guessed about it. */
export interface Listed {
	value: unknown;
	guess?: string;
}

const MAX_LABEL = 30;
const LABELLED = /^\s*\[?([\p{L} ]{1,20})\]?\s*[:：]\s*([^]*)$/u;
const BY_POSITION =
	'it names no speaker, so its first text was guessed to be the question, and its second the answer';

export const isNested = (value: unknown): boolean =>
	typeof value === 'string' ? looksLikeJson(value) : typeof value === 'object' && value !== null;

export const isHeaderRow = (row: unknown): row is string[] =>
	isList(row) && row.every((cell) => typeof cell === 'string') && isHeader(row);

/** `You: Hello`. Text alone never makes a system prompt. */
export function labelled(line: unknown): { speaker: string; text: string } | undefined {
	const [, speaker = '', text = ''] = (typeof line === 'string' && LABELLED.exec(line)) || [];
	return /^(user|assistant)$/.test(roleNamed(speaker) ?? '') ? { speaker, text } : undefined;
}

function fromPairs(pairs: unknown[][]): Listed[] {
	const labels = [...new Set(pairs.map(([label]) => readId(label)))];
	const areShort = labels.every(
		(label) => label && label.length <= MAX_LABEL && !/[?!]$/.test(label),
	);
	const withRole = pairs.filter(([label]) => roleNamed(label)).length;
	const areTwoPeople = labels.length === 2 && (withRole > 0 || pairs.length >= 4);
	if (areShort && (areTwoPeople || withRole > pairs.length / 2))
		return pairs.map(([speaker, text]) => ({ value: { speaker, text } }));
	return pairs.map(([question, answer]) => ({ value: { question, answer }, guess: BY_POSITION }));
}

/** A sheet's rows, `[speaker, text]`, `[question, answer]`, or lines that begin with their speaker. */
function asRecords(list: unknown[]): Listed[] {
	const isPlain = (row: unknown): row is unknown[] => isList(row) && !row.some(isList);
	if (list.length > 1 && list.every(labelled))
		return list.map((line) => ({ value: labelled(line) }));
	if (list.every(isPlain)) {
		const [header = [], ...rows] = list;
		if (isHeaderRow(header)) {
			return rows.map((row) => ({
				value: Object.fromEntries(row.map((cell, at) => [header[at] ?? `column ${at + 1}`, cell])),
			}));
		}
		if (list.every((row) => row.length === 2 && !row.some(isNested))) return fromPairs(list);
	}
	return list.map((value) => ({ value }));
}

/** Some labels mean something only beside the others. */
function sidesOf(column: string, roles: Map<string, Role | undefined>) {
	const labels = [...roles.keys()];
	const at = (role?: Role) => labels.filter((label) => roles.get(label) === role);
	const users = at('user');
	const assistants = at('assistant');
	const unknown = at(undefined);
	// To a help desk, its users are its staff.
	if (column === 'sender_type' && users.includes('user') && users.includes('contact'))
		return { label: 'user', role: 'assistant', isGuess: false };
	if (assistants.length === 0 && users.length === 2 && users.includes('user'))
		return { label: 'user', role: 'assistant', isGuess: true };
	if (assistants.length === 0 && users.includes('me') && users.includes('you'))
		return { label: 'you', role: 'assistant', isGuess: true };
	if (unknown.length !== 1 || Math.min(users.length, assistants.length) > 0) return undefined;
	if (users.length > 0) return { label: unknown[0], role: 'assistant', isGuess: true };
	if (assistants.length > 0) return { label: unknown[0], role: 'user', isGuess: true };
	return undefined;
}

function withSides(listed: Listed[]): Listed[] {
	const [{ value: first } = {}] = listed;
	if (!isRecord(first) || 'role' in first) return listed;
	const column = SPEAKER_COLUMNS.find((name) => typeof fieldsOf(first)(name) === 'string');
	if (!column) return listed;
	const fields = listed.map(({ value }) => fieldsOf(isRecord(value) ? value : {}));
	const labels = fields.map((field) => (field(...CONTENT_COLUMNS) ? readId(field(column)) : ''));
	const roles = new Map(
		fields.flatMap((field, at) => (labels[at] ? [[labels[at].toLowerCase(), roleOf(field)]] : [])),
	);
	const side = sidesOf(column, roles);
	return listed.map((each, at) => {
		if (!side || labels[at]?.toLowerCase() !== side.label) return each;
		const guess = `${quoted(labels[at])} was guessed to be the ${side.role}, as the other speaker is not`;
		const value = { ...(each.value as JsonRecord), role: side.role };
		return { value, guess: side.isGuess ? guess : undefined };
	});
}

export const entriesOf = (list: unknown[]): Listed[] => withSides(asRecords(list));

/** The rows of a record that has a list for each column, such as its questions and its answers. */
export function rowsOfColumns(record: JsonRecord): JsonRecord[] | undefined {
	const lists = Object.entries(record).filter(
		(entry): entry is [string, unknown[]] =>
			isList(entry[1]) && entry[1].some((cell) => !isBlank(cell)) && !entry[1].some(isNested),
	);
	if (lists.length < 2) return undefined;
	const sideOf = (name: string) => sideOfColumn(name) ?? roleNamed(name);
	const cellsOf = (isWanted: (name: string) => boolean) =>
		lists.find(([name]) => isWanted(name))?.[1];
	const speakers = cellsOf((name) => isOneOf(name, ['role', ...SPEAKER_COLUMNS]));
	const texts = cellsOf((name) => isOneOf(name, CONTENT_COLUMNS));
	if (speakers && texts)
		return zip(speakers, texts).map(([role, text]) => ({
			role: readText(role),
			text: readText(text),
		}));
	const questions = cellsOf((name) => sideOf(name) === 'user');
	const answers = cellsOf((name) => sideOf(name) === 'assistant');
	if (!questions || !answers) return undefined;
	return zip(questions, answers).map(([question, answer]) => ({
		question: readText(question),
		answer: readText(answer),
	}));
}
