import { Problem } from '../input/problem';
import { isRecord, readId, recordOr } from '../input/values';
import { fieldsOf, quoted, ROLE_COLUMNS, roleOf, type Report } from './convert/entry';
import { fromChat, type OpenCalls } from './convert/fromChat';
import { fromResponses } from './convert/fromResponses';
import { oldestFirst, type Numbered } from './convert/order';
import { unwrap } from './convert/unwrap';
import { callIdOf, isAnswer, isCall, type HistoryItem } from './items';

const MAX_NAMED = 5;
const MAX_WARNINGS = 20;

function whyUnreadable(entry: unknown): string {
	if (!isRecord(entry)) return 'it is a plain value, not a message with a role';
	const role = fieldsOf(entry)(...ROLE_COLUMNS);
	if (role !== undefined) return `the role ${quoted(role)} is unknown`;
	const names = Object.keys(entry).slice(0, MAX_NAMED).map(quoted);
	return `it has no role (its fields include ${names.join(', ')})`;
}

function convert({ entry, position }: Numbered, open: OpenCalls, report: Report) {
	if (!isRecord(entry)) return undefined;
	const item = fromResponses(entry, report);
	if (item) return [item];
	const field = fieldsOf(entry);
	const role = roleOf(field);
	return role && fromChat(role, field, { position, open, report });
}

/** One warning for each reason, however many entries share it. */
function summarize(reasons: Map<string, Set<number>>, label: string): string[] {
	const warnings = [...reasons].map(([reason, positions]) => {
		const named = [...positions].slice(0, MAX_NAMED).join(', ');
		const more = positions.size > MAX_NAMED ? ` and ${positions.size - MAX_NAMED} more` : '';
		return `'${label}', ${positions.size > 1 ? 'entries' : 'entry'} ${named}${more}: ${reason}.`;
	});
	if (warnings.length <= MAX_WARNINGS) return warnings;
	const rest = `'${label}' has ${warnings.length - MAX_WARNINGS} more warnings like these.`;
	return [...warnings.slice(0, MAX_WARNINGS), rest];
}

/**
 * A history in any form that people have one, as Responses items, oldest first. Items that the API
 * takes as they are come out as the same objects.
 */
export function readHistory(
	value: unknown,
	label: string,
): { items: HistoryItem[]; warnings: string[]; threadId?: string } {
	const { entries, pages } = unwrap(value, label);
	const { ordered, turned } = oldestFirst(entries, pages.length > 0);
	const items: HistoryItem[] = [];
	const open: OpenCalls = new Map();
	const reasons = new Map<string, Set<number>>();
	let unreadable = 0;

	for (const numbered of ordered) {
		const report: Report = (reason) =>
			reasons.set(reason, (reasons.get(reason) ?? new Set<number>()).add(numbered.position));
		const converted = convert(numbered, open, report);
		if (!converted) {
			unreadable++;
			report(`left out, because ${whyUnreadable(numbered.entry)}`);
		}
		for (const item of converted ?? []) {
			if (isCall(item)) open.set(callIdOf(item), item);
			else if (isAnswer(item)) open.delete(callIdOf(item));
			items.push(item);
		}
	}
	if (unreadable > 0 && unreadable === ordered.length) {
		throw new Problem(
			`'${label}' is not a chat history: ${whyUnreadable(entries[0])}`,
			'Give a list of messages that each have a role (user, assistant, developer or system) and content, such as [{ "role": "user", "content": "Hello" }].',
		);
	}

	const warnings = summarize(reasons, label);
	if (turned) warnings.push(`'${label}' had its newest message first, so it was turned around.`);
	if (pages.length > 0 && pages.every((page) => page.has_more === true)) {
		warnings.push(`'${label}' lacks its last page ('has_more' is true), so messages are missing.`);
	}
	return { items, warnings, threadId: readId(recordOr(entries[0]).thread_id) || undefined };
}
