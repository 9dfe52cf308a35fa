import { isRecord, recordOr, recordsIn, stringOr, type JsonRecord } from '../../input/values';
import { withGapsFilled } from './reconcile';

/** An output item as far as a stream's events have told it. */
export interface Draft {
	item: JsonRecord;
	index: unknown;
	isDone: boolean;
}

/** The events that carry an item's text: the item's type, and the field that the text belongs in. */
const TEXTS: Record<string, [type: string, field: string]> = {
	output_text: ['message', 'text'],
	refusal: ['message', 'refusal'],
	function_call_arguments: ['function_call', 'arguments'],
	custom_tool_call_input: ['custom_tool_call', 'input'],
};

/** Some servers change an item's ID with every event, and others give all items one ID or index. */
function find(drafts: Draft[], type: unknown, id: unknown, index: unknown): Draft | undefined {
	const open = drafts.filter((draft) => !draft.isDone && draft.item.type === type);
	const hasId = (draft: Draft) => Boolean(id) && draft.item.id === id;
	const hasIndex = (draft: Draft) => index !== undefined && draft.index === index;
	return (
		open.findLast((draft) => hasId(draft) && hasIndex(draft)) ??
		open.findLast(hasId) ??
		open.findLast(hasIndex) ??
		(index === undefined || type === 'message' ? open.at(-1) : undefined)
	);
}

function add(drafts: Draft[], item: JsonRecord, index: unknown): Draft {
	const draft = { item, index, isDone: false };
	drafts.push(draft);
	return draft;
}

function partFor(message: JsonRecord, event: JsonRecord, type: string): JsonRecord {
	const parts = recordsIn(message.content);
	const at = Math.min(Number(event.content_index) || 0, parts.length);
	const part =
		parts[at] ?? (parts[at] = { type, ...(type === 'output_text' && { annotations: [] }) });
	message.content = parts;
	return part;
}

function noteItem(drafts: Draft[], item: JsonRecord, index: unknown, isDone: boolean): void {
	const isOther = ({ item: known }: Draft) =>
		Boolean(item.name && known.name && item.name !== known.name);
	const same = drafts.findLast(
		(draft) => item.id && draft.item.id === item.id && draft.index === index && !isOther(draft),
	);
	const isRepeat = same && (same.item.call_id ?? item.call_id) === item.call_id;
	const known = isDone ? find(drafts, item.type, item.id, index) : undefined;
	const draft = known && !isOther(known) ? known : isRepeat ? same : add(drafts, {}, index);
	// A message's deltas follow, also where its first event holds text already.
	const start = !isDone && item.type === 'message' ? { ...item, content: [] } : item;
	draft.item = withGapsFilled(start, draft.item);
	draft.isDone ||= isDone;
}

/** Takes in an event. For a piece of a message's text, it gives that message. */
export function noteEvent(drafts: Draft[], event: JsonRecord): Draft | undefined {
	const [, subject = '', step] = stringOr(event.type).split('.');
	const { item, item_id, output_index } = event;
	if (subject === 'output_item' && isRecord(item))
		noteItem(drafts, item, output_index, step === 'done');
	const [type, field] = (Object.hasOwn(TEXTS, subject) && TEXTS[subject]) || [];
	if (!type || !field) return undefined;

	const draft =
		find(drafts, type, item_id, output_index) ??
		drafts.findLast((each) => item_id && each.item.id === item_id) ??
		add(
			drafts,
			{ type, id: item_id, ...(type === 'message' && { role: 'assistant' }) },
			output_index,
		);
	const isMessage = type === 'message';
	if (draft.isDone && (isMessage || draft.item[field])) return undefined;
	const holder = isMessage ? partFor(draft.item, event, subject) : draft.item;
	if (step === 'delta') holder[field] = stringOr(holder[field]) + stringOr(event.delta);
	if (step === 'done' && event[field] && (event[field] !== '{}' || !holder[field]))
		holder[field] = event[field];
	if (step === 'done' && !isMessage) holder.name ||= event.name;
	if (step === 'annotation')
		holder.annotations = [...recordsIn(holder.annotations), recordOr(event.annotation)];
	return isMessage && step === 'delta' ? draft : undefined;
}

/** The items that the events told of. One that was only announced never came to be. */
export const itemsOf = (drafts: Draft[]): JsonRecord[] =>
	drafts
		.filter(({ item, isDone }) => isDone || item.arguments || item.input || item.role)
		.map(({ item }) => (item.status === 'in_progress' ? { ...item, status: 'completed' } : item));
