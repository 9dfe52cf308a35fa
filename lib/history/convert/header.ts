import {
	ANSWER_COLUMNS,
	CHAT_COLUMNS,
	CONTENT_COLUMNS,
	LIST_COLUMNS,
	QUESTION_COLUMNS,
	ROLE_COLUMNS,
} from './columns';
import { isOneOf } from './entry';
import { roleNamed, type Role } from './roles';

const FLAG_COLUMNS = ['is_user', 'is_bot', 'from_me', 'inbound'];

/** Whether these cells name the columns of a table of messages, of turns or of chats. */
export function isHeader(cells: readonly string[]): boolean {
	const has = (names: string[], role?: Role) =>
		cells.some((cell) => isOneOf(cell, names) || (role !== undefined && roleNamed(cell) === role));
	const longer = (names: string[]) => names.filter((name) => name.length > 1);
	return (
		(has([...ROLE_COLUMNS, ...FLAG_COLUMNS]) && has([...CONTENT_COLUMNS, 'parts', 'data'])) ||
		(has(['instruction', ...longer(QUESTION_COLUMNS)], 'user') &&
			has(longer(ANSWER_COLUMNS), 'assistant')) ||
		(cells.length > 1 && has(['id', ...CHAT_COLUMNS]) && has(['message', ...LIST_COLUMNS]))
	);
}
