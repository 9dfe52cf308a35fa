import { readText } from '../../../input/values';
import type { Form } from '../form';
import { roleOf } from '../roles';

const says = (value: unknown, pattern: RegExp) => pattern.test(readText(value).trim());

/** A help desk's rows read as any row does, but for the notes that the customer never saw. */
export const helpDesk: Form = {
	messages(field, read) {
		const isNote =
			says(field('private', 'is_private', 'internal', 'is_internal'), /^(true|yes|1)$/i) ||
			says(field('public', 'is_public'), /^(false|no|0)$/i) ||
			says(field('part_type', 'message_type', 'type'), /^((internal|private)[ _-]?)?note$/i);
		if (!isNote || !roleOf(field)) return undefined;
		read.report('an internal note was left out');
		return [];
	},
};
