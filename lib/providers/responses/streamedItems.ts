import { isRecord, recordOr, recordsIn, stringOr, type JsonRecord } from '../../input/values';
import { withGapsFilled } from './reconcile';

/** An output item as built from a stream's events so far. */
export interface StreamedItem {
	item: JsonRecord;
	index: unknown;
	isDone: boolean;
}

/** The events that carry an item's text: the item's type, and the field that the text belongs in. */
const TEXT_EVENTS: Record<string, { type: string; field: string }> = {
	output_text: { type: 'message', field: 'text' },
	refusal: { type: 'message', field: 'refusal' },
	function_call_arguments: { type: 'function_call', field: 'arguments' },
	custom_tool_call_input: { type: 'custom_tool_call', field: 'input' },
};

/** Some servers change an item's ID with every event, and others give all items one ID or index. */
function findStreamedItem(
	items: StreamedItem[],
	type: unknown,
	id: unknown,
	index: unknown,
): StreamedItem | undefined {
	const open = items.filter((streamed) => !streamed.isDone && streamed.item.type === type);
	const hasId = (streamed: StreamedItem) => Boolean(id) && streamed.item.id === id;
	const hasIndex = (streamed: StreamedItem) => index !== undefined && streamed.index === index;
	return (
		open.findLast((streamed) => hasId(streamed) && hasIndex(streamed)) ??
		open.findLast(hasId) ??
		open.findLast(hasIndex) ??
		(index === undefined || type === 'message' ? open.at(-1) : undefined)
	);
}

function addStreamedItem(items: StreamedItem[], item: JsonRecord, index: unknown): StreamedItem {
	const streamed = { item, index, isDone: false };
	items.push(streamed);
	return streamed;
}

function contentPartFor(message: JsonRecord, event: JsonRecord, type: string): JsonRecord {
	const parts = recordsIn(message.content);
	const at = Math.min(Number(event.content_index) || 0, parts.length);
	const part = parts[at] ?? { type, ...(type === 'output_text' && { annotations: [] }) };
	parts[at] = part;
	message.content = parts;
	return part;
}

function applyItemEvent(
	items: StreamedItem[],
	item: JsonRecord,
	index: unknown,
	isDone: boolean,
): void {
	const isOther = ({ item: known }: StreamedItem) =>
		Boolean(item.name && known.name && item.name !== known.name);
	const same = items.findLast(
		(streamed) =>
			item.id && streamed.item.id === item.id && streamed.index === index && !isOther(streamed),
	);
	const isRepeat = same && (same.item.call_id ?? item.call_id) === item.call_id;
	const known = isDone ? findStreamedItem(items, item.type, item.id, index) : undefined;
	let streamed: StreamedItem;
	if (known && !isOther(known)) streamed = known;
	else if (isRepeat) streamed = same;
	else streamed = addStreamedItem(items, {}, index);
	// A message's deltas follow, also where its first event holds text already.
	const start = !isDone && item.type === 'message' ? { ...item, content: [] } : item;
	streamed.item = withGapsFilled(start, streamed.item);
	streamed.isDone ||= isDone;
}

/** Takes in an event. For a piece of a message's text, it gives that message. */
export function applyStreamEvent(
	items: StreamedItem[],
	event: JsonRecord,
): StreamedItem | undefined {
	const [, subject = '', step] = stringOr(event.type).split('.');
	const { item, item_id, output_index } = event;
	if (subject === 'output_item' && isRecord(item))
		applyItemEvent(items, item, output_index, step === 'done');
	const textEvent = Object.hasOwn(TEXT_EVENTS, subject) ? TEXT_EVENTS[subject] : undefined;
	if (!textEvent) return undefined;
	const { type, field } = textEvent;

	const streamed =
		findStreamedItem(items, type, item_id, output_index) ??
		items.findLast((each) => item_id && each.item.id === item_id) ??
		addStreamedItem(
			items,
			{ type, id: item_id, ...(type === 'message' && { role: 'assistant' }) },
			output_index,
		);
	const isMessage = type === 'message';
	if (streamed.isDone && (isMessage || streamed.item[field])) return undefined;
	const holder = isMessage ? contentPartFor(streamed.item, event, subject) : streamed.item;
	if (step === 'delta') holder[field] = stringOr(holder[field]) + stringOr(event.delta);
	if (step === 'done' && event[field] && (event[field] !== '{}' || !holder[field]))
		holder[field] = event[field];
	if (step === 'done' && !isMessage) holder.name ||= event.name;
	if (step === 'annotation')
		holder.annotations = [...recordsIn(holder.annotations), recordOr(event.annotation)];
	return isMessage && step === 'delta' ? streamed : undefined;
}

/** The streamed items, without those that were announced and never got content. */
export const completedItems = (items: StreamedItem[]): JsonRecord[] =>
	items
		.filter(({ item, isDone }) => isDone || item.arguments || item.input || item.role)
		.map(({ item }) => (item.status === 'in_progress' ? { ...item, status: 'completed' } : item));
