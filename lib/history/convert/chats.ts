import { readId } from '../../input/values';
import { PERSON_COLUMNS } from './columns';
import type { SourceMessage, Holder } from './source';

export interface Group {
	/** The ID that the source gave the chat, if any. */
	id: string;
	entries: SourceMessage[];
}

/** Rows with no chat's ID still belong to different people if both sides of each chat name the person. */
function byPerson(entries: SourceMessage[]): ((entry: SourceMessage) => string) | undefined {
	const [first] = entries.filter(({ isPrompt }) => !isPrompt);
	for (const name of PERSON_COLUMNS.filter((each) => first?.rows.some((row) => row(each)))) {
		const personOf = ({ rows, items }: SourceMessage) => {
			const person = rows.map((row) => readId(row(name))).find(Boolean) ?? '';
			// In a table of turns, the column `user` may be what the user said.
			return items.some(({ content }) => readId(content) === person) ? '' : person;
		};
		const peopleAt = (role: string) =>
			new Set(entries.filter(({ items }) => items.some((i) => i.role === role)).map(personOf));
		const asking = peopleAt('user');
		const answered = peopleAt('assistant');
		const isShared = [...answered].every((person) => person !== '' && asking.has(person));
		if (asking.size > 1 && answered.size > 0 && isShared) return personOf;
	}
	return undefined;
}

/** A plain `id` that several questions share is a chat's. One for each question and answer may be a turn's. */
function bySharedId(entries: SourceMessage[]): ((entry: SourceMessage) => string) | undefined {
	const idOf = ({ rows, holder }: SourceMessage) =>
		holder ? '' : readId(rows.map((row) => row('id')).find(Boolean));
	const groups = Map.groupBy(entries, idOf);
	if (groups.has('') || groups.size < 2 || groups.size === entries.length) return undefined;
	const count = (group: SourceMessage[], role: string) =>
		group.filter(({ items }) => items.some((item) => item.role === role)).length;
	const shared = [...groups.values()].filter(
		(group) => count(group, 'user') > 0 && count(group, 'assistant') > 0 && group.length > 1,
	);
	if (shared.some((group) => count(group, 'user') > 1)) return idOf;
	for (const [first] of shared)
		first?.report(
			"the 'id' is shared with its answer and was taken for a turn's. If it is a chat's, name it session_id",
		);
	return undefined;
}

/** The entries of each chat, in the order in which the chats first appear. */
export function splitIntoChats(entries: SourceMessage[]): Group[] {
	const hasKeys = entries.some(({ chatId }) => chatId !== undefined);
	const personOf = hasKeys ? undefined : (byPerson(entries) ?? bySharedId(entries));
	const keys = entries.map(
		(entry): string | Holder | undefined => entry.chatId ?? (personOf?.(entry) || entry.holder),
	);
	const given = keys.filter((key) => key !== undefined);
	const distinct = new Set(given);
	if (distinct.size <= 1) return [{ id: typeof given[0] === 'string' ? given[0] : '', entries }];

	// A spreadsheet with merged cells names each chat once, in its first row.
	const isMerged = distinct.size === given.length && keys[0] !== undefined;
	let last: string | Holder | undefined;
	const groups = Map.groupBy(entries, (entry, index) => {
		last = keys[index] ?? (isMerged ? last : undefined);
		if (last === undefined) entry.report('it names no chat, while other entries do');
		return last;
	});
	return [...groups].map(([key, own]) => ({
		id: typeof key === 'object' ? key.name : (key ?? ''),
		entries: own,
	}));
}
