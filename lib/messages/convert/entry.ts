import { isBlank, readId, type JsonRecord } from '../../input/values';

/** Tells the user about something in the current entry that was changed or left out. */
export type Report = (reason: string) => void;

/** Reads the first of these fields that is filled in. */
export type Fields = (...names: string[]) => unknown;

const plainName = (name: string) => name.toLowerCase().replace(/[\s_-]/g, '');

/** The fields of a row, whether its columns are spelled `tool_call_id`, `toolCallId` or `Tool Call ID`. */
export function fieldsOf(row: JsonRecord): Fields {
	const filled = Object.entries(row).filter(([, value]) => !isBlank(value));
	const values = new Map(filled.map(([name, value]) => [plainName(name), value]));
	return (...names) => names.map((name) => values.get(plainName(name))).find((v) => !isBlank(v));
}

export const hasColumn = (row: JsonRecord, names: readonly string[]): boolean =>
	Object.keys(row).some((name) => names.includes(plainName(name)));

export type Role = 'user' | 'assistant' | 'developer' | 'system' | 'tool';

const ROLES = new Map<string, Role>([
	['user', 'user'],
	['human', 'user'],
	['assistant', 'assistant'],
	['ai', 'assistant'],
	['bot', 'assistant'],
	['model', 'assistant'],
	['developer', 'developer'],
	['system', 'system'],
	['tool', 'tool'],
	['function', 'tool'],
]);

export const ROLE_COLUMNS = ['role', 'sender', 'speaker', 'author', 'from'];
export const CONTENT_COLUMNS = ['content', 'text', 'message'];

export const roleNamed = (word: unknown): Role | undefined => ROLES.get(readId(word).toLowerCase());

/** n8n's own chat memories keep the role under `type`. */
export const roleOf = (field: Fields): Role | undefined =>
	[...ROLE_COLUMNS, 'type'].map((name) => roleNamed(field(name))).find(Boolean);

/** A user's value, short enough to be shown in a message. */
export const quoted = (value: unknown): string => `'${readId(value).slice(0, 40)}'`;
