// Edits and new attempts make a chat a tree, of which one branch was last on the screen.
import { readTime } from '../../input/times';
import { readId } from '../../input/values';
import { TIME_COLUMNS } from './columns';
import { words } from './entry';
import type { SourceMessage } from './source';

const IDS = words('message_id uuid id');
/** Not `reply_to`: an answer to an earlier message discards nothing. */
const PARENTS = words('parent_message_id parent_message_uuid parent_uuid parent_id parent');
const CURRENT = words(
	'current_id current_node current_message_id current_leaf_message_uuid current_leaf_id',
);

type Entry = SourceMessage;

const valueOf = (entry: Entry | undefined, names: string[]) => readId(entry?.rows[0]?.(...names));

function linksOf(entries: Entry[]) {
	const byId = new Map(entries.flatMap((each) => IDS.map((id) => [valueOf(each, [id]), each])));
	byId.delete('');
	const parentOf = (entry: Entry) => {
		const parent = entry.parent ?? byId.get(valueOf(entry, PARENTS));
		return parent === entry ? undefined : parent;
	};
	const current = byId.get(readId(entries[0]?.holder?.field(...CURRENT)));
	return { parentOf, current };
}

/** The entries of the branch last shown. `isOrdered` where their links put them in one line. */
export function lastBranch(entries: Entry[]): { kept: Entry[]; isOrdered: boolean } {
	const asGiven = { kept: entries, isOrdered: false };
	if (!entries.some((each) => each.parent ?? valueOf(each, PARENTS))) return asGiven;
	const { parentOf, current } = linksOf(entries);
	const children = Map.groupBy(entries, parentOf);
	const roots = children.get(undefined) ?? [];
	const downwards = [...roots];
	for (const entry of downwards)
		for (const child of children.get(entry) ?? []) downwards.push(child);
	if (downwards.length < entries.length || roots.length === entries.length) return asGiven;

	// Where both sides reply to one message, the links make a thread, and no message replaces another.
	const isThread = ([parent, siblings]: [Entry | undefined, Entry[]]) =>
		parent &&
		['user', 'assistant'].every((role) => siblings.some((e) => e.items[0]?.role === role));
	if (!current && children.entries().some(isThread)) return asGiven;

	// A branch is as new as its newest message.
	const ages = new Map<Entry, number>();
	const timeOf = (entry: Entry) => readTime(entry.rows[0]?.(...TIME_COLUMNS) ?? '')?.monthFirst;
	const byTime = entries.toSorted((a, b) => (timeOf(a) ?? 0) - (timeOf(b) ?? 0));
	for (const [at, entry] of byTime.entries()) ages.set(entry, entry === current ? Infinity : at);
	const ageOf = (entry: Entry) => ages.get(entry) ?? 0;
	for (const entry of downwards.toReversed()) {
		const parent = parentOf(entry);
		if (parent) ages.set(parent, Math.max(ageOf(parent), ageOf(entry)));
	}

	// Where only answers have a parent, each question is a root, and none replaces another.
	const isChained = entries.some((each) => each.items[0]?.role === 'user' && parentOf(each));
	const withoutRivals = (siblings: Entry[]) => {
		const groups = Map.groupBy(siblings, (each) => {
			const role = readId(each.items.find((item) => item.role)?.role);
			const link = valueOf(each, PARENTS);
			const isRival =
				parentOf(each) ??
				(role === 'user' && (link || ((isChained || current) && children.has(each))));
			return role && isRival ? `${role} ${link}` : each;
		});
		return [...groups.values()].map((group) =>
			group.reduce((a, b) => (ageOf(b) > ageOf(a) ? b : a)),
		);
	};
	const kept = withoutRivals(roots);
	for (const entry of kept) kept.push(...withoutRivals(children.get(entry) ?? []));
	if (kept.every((entry, at) => parentOf(entry) === kept[at - 1])) return { kept, isOrdered: true };
	const isKept = new Set(kept);
	return { kept: entries.filter((entry) => isKept.has(entry)), isOrdered: false };
}
