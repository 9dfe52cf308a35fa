import { isList, readId, readText, recordOr, recordsIn } from '../../../input/values';
import type { Fields } from '../entry';
import type { Form } from '../form';
import { roleOf, type Role } from '../roles';
import { readMessage } from './chatCompletions';

const says = (value: unknown, pattern: RegExp) => pattern.test(readText(value).trim());

/** Chatwoot numbers its directions, and calls its agents users. Zendesk names the ticket's requester. */
function sideOf(field: Fields): Role | undefined {
	if (field('role') !== undefined) return undefined;
	const direction = field('conversation_id', 'sender', 'inbox_id') && readId(field('message_type'));
	if (direction === '0' || direction === '1') return direction === '0' ? 'user' : 'assistant';
	const author = readId(field('author_id'));
	const requester = readId(field('requester_id'));
	if (!author || !requester) return undefined;
	return author === requester ? 'user' : (roleOf(field) ?? 'assistant');
}

/** A help desk's rows read as any row does, but for its own marks and the notes that the customer never saw. */
export const helpDesk: Form = {
	open({ comments, ticket, requester_id = recordOr(ticket).requester_id }) {
		return isList(comments)
			? recordsIn(comments).map((each) => ({ requester_id, ...each }))
			: undefined;
	},
	messages(field, read) {
		const side = sideOf(field);
		const isNote =
			says(field('private', 'is_private', 'internal', 'is_internal'), /^(true|yes|1)$/i) ||
			says(field('public', 'is_public'), /^(false|no|0)$/i) ||
			says(field('part_type', 'message_type', 'type'), /^((internal|private)[ _-]?)?note$/i);
		if (!isNote || !(side ?? roleOf(field))) return side && [readMessage(side, field, read)];
		read.report('an internal note was left out');
		return [];
	},
};
