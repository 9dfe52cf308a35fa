import { CHAT_COLUMNS, CONTENT_COLUMNS, LIST_COLUMNS, ROLE_COLUMNS } from './columns';
import { isOneOf } from './entry';
import { roleNamed, sideOfColumn, type Role } from './roles';

const FLAG_COLUMNS = ['is_user', 'is_bot', 'from_me', 'inbound'];

/** Whether these cells name the columns of a table of messages, of turns or of chats. */
export function isHeader(cells: readonly string[]): boolean {
	const has = (names: string[]) => cells.some((cell) => isOneOf(cell, names));
	const hasSide = (role: Role) =>
		cells.some(
			(cell) => cell.trim().length > 1 && (sideOfColumn(cell) ?? roleNamed(cell)) === role,
		);
	return (
		(has([...ROLE_COLUMNS, ...FLAG_COLUMNS]) && has([...CONTENT_COLUMNS, 'parts', 'data'])) ||
		((has(['instruction']) || hasSide('user')) && hasSide('assistant')) ||
		(cells.length > 1 && has(['id', ...CHAT_COLUMNS]) && has(['message', ...LIST_COLUMNS]))
	);
}
