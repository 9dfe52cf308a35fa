import { Problem } from '../input/problem';
import { isBlank, isList, isRecord, readId, recordOr } from '../input/values';
import { unreadIn } from './convert/account';
import { arrange } from './convert/arrange';
import { splitIntoChats } from './convert/chats';
import { ROLE_COLUMNS } from './convert/columns';
import { entriesAt, fieldsOf, LACKS_PAGE, MAX_NAMED, quoted } from './convert/entry';
import { fieldsIn } from './convert/leaves';
import { NamedReader, type NamedFields } from './convert/namedFields';
import { pairCalls } from './convert/pairCalls';
import type { SourceMessage } from './convert/source';
import { unwrap } from './convert/unwrap';
import { asHistoryItem, type HistoryItem } from './items';

const MAX_HISTORY_WARNINGS = 20;

export interface History {
	items: HistoryItem[];
	warnings: string[];
	threadId?: string;
}

export interface Chat extends History {
	/** What the source calls the chat. One of several that it does not name gets its number. */
	id?: string;
	/** The positions in the given list that its messages came from. */
	sources: number[];
}

function explainUnreadable(entry: unknown): string {
	if (!isRecord(entry)) return 'it is a plain value, not a message with a role';
	const field = fieldsOf(entry);
	const role = ROLE_COLUMNS.map((name) => readId(field(name))).find(Boolean);
	if (role) return `the ${role === field('type') ? 'type' : 'role'} ${quoted(role)} is unknown`;
	const names = Object.keys(entry).slice(0, MAX_NAMED).map(quoted);
	return `it has no role (its fields include ${names.join(', ')})`;
}

const reasonsOf = ({ isReadable, value, reasons }: SourceMessage) =>
	isReadable ? reasons : [`left out, because ${explainUnreadable(value)}`];

/** One warning for each reason, however many entries share it. */
function summarizeWarnings(entries: SourceMessage[], label: string): string[] {
	const reasons = new Map<string, Set<number>>();
	for (const entry of entries)
		for (const reason of reasonsOf(entry))
			reasons.set(reason, (reasons.get(reason) ?? new Set<number>()).add(entry.position));
	const warnings = [...reasons].map(([reason, positions]) => {
		const isPrompt = positions.size === 1 && positions.has(0);
		return `'${label}', ${isPrompt ? 'system prompt' : entriesAt([...positions])}: ${reason}.`;
	});
	if (warnings.length <= MAX_HISTORY_WARNINGS) return warnings;
	const rest = `'${label}' has ${warnings.length - MAX_HISTORY_WARNINGS} more warnings like these.`;
	return [...warnings.slice(0, MAX_HISTORY_WARNINGS), rest];
}

function noMessagesProblem(first: SourceMessage, label: string, source: unknown): Problem {
	const fields = fieldsIn(source);
	return new Problem(
		first.isReadable
			? `'${label}' gives no message: ${first.reasons[0] ?? 'all are empty'}`
			: `'${label}' is not a chat history: ${explainUnreadable(first.value)}`,
		`Give a list of messages that each have a role (user, assistant, developer or system) and content, such as [{ "role": "user", "content": "Hello" }].${fields && ` Or, in a Message Builder, add the option 'History Fields' and choose from these: ${fields}.`}`,
	);
}

/**
 * The chats in a source of any form, each as Responses items, oldest first. There is always one at
 * least. Items that the API takes as they are come out as the same objects.
 */
export function readChats(
	value: unknown,
	label: string,
	{ isSaved = false, names }: { isSaved?: boolean; names?: NamedFields } = {},
): Chat[] {
	const named = names && !isBlank(value) ? new NamedReader(names, label) : undefined;
	const read = unwrap(named ? named.read(value) : value, label, isSaved);
	const { entries, pages, notes, leftOut } = read;
	leftOut.push(named?.accounted);
	const isAsGiven = isList(value) && value.every((each, at) => each === entries[at]?.items[0]);
	const unread = isAsGiven ? undefined : unreadIn(value, read);
	const groups = splitIntoChats(entries);
	const notesAt = Map.groupBy(notes, ({ holder }) => holder);
	const lacksPage = pages.length > 0 && pages.every((page) => page.has_more === true);

	const chats = groups.map(({ id, entries: own }, index): Chat => {
		const { units, warnings } = arrange(own);
		const items = pairCalls(units).map(asHistoryItem);
		const holders = new Set([undefined, ...own.map(({ holder }) => holder)]);
		const around = [...holders].flatMap((holder) => notesAt.get(holder) ?? []);
		warnings.push(...(named?.warnings ?? []), ...(unread ? [unread] : []));
		if (lacksPage) warnings.push(LACKS_PAGE);
		return {
			id: id || (groups.length > 1 ? String(index + 1) : undefined),
			threadId: own.map((entry) => readId(recordOr(entry.value).thread_id)).find(Boolean),
			sources: [...new Set(own.map(({ source }) => source))],
			items,
			warnings: [
				...summarizeWarnings(units, label),
				...new Set(around.map(({ reason }) => `'${label}': ${reason}.`)),
				...warnings.map((warning) => `'${label}' ${warning}`),
			],
		};
	});
	const first = entries.find(({ isPrompt }) => !isPrompt);
	const promptItems = new Set(entries.flatMap(({ isPrompt, items }) => (isPrompt ? items : [])));
	if (first && chats.every(({ items }) => items.every((item) => promptItems.has(item))))
		throw noMessagesProblem(first, label, value);
	return chats;
}

/** A source that must hold one chat at most. */
export function readHistory(value: unknown, label: string): History {
	const chats = readChats(value, label);
	if (chats.length > 1) {
		const named = chats.slice(0, MAX_NAMED).map(({ id }) => quoted(id));
		throw new Problem(
			`'${label}' holds ${chats.length} chats (${named.join(', ')}${chats.length > MAX_NAMED ? ', …' : ''}), and one is needed`,
			'Load the messages of one chat only. A Message Builder node gives one item for each chat.',
		);
	}
	const { items = [], warnings = [], threadId } = chats[0] ?? {};
	return { items, warnings, threadId };
}
