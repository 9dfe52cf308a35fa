import {
	isBlank,
	isList,
	readId,
	readText,
	recordOr,
	recordsIn,
	stringOr,
	withoutUnset,
	type JsonRecord,
} from '../../input/values';
import { asHistoryItem, OUTPUT_TYPES, type HistoryItem } from '../items';
import { toInputItem } from '../replay';
import { CHAT_COLUMNS, CONTENT_COLUMNS, TIME_COLUMNS } from './columns';
import type { Fields } from './entry';
import type { Reader } from './form';
import { assistantText } from './parts';

const MESSAGE_KEYS = new Set(['type', 'role', 'content', 'id', 'status', 'phase']);
const OWN_PARTS = /^(input_(?!audio)\w+|output_\w+|refusal)$/;
const OTHER_APIS_PARTS =
	/^(|text|image(_url|_file)?|file|document|input_audio|(redacted_)?thinking|\w*tool_(use|result))$/;

const KNOWN_TYPES = new Set<unknown>([
	...Object.entries(OUTPUT_TYPES).flat(),
	...['web_search_call', 'file_search_call', 'code_interpreter_call', 'image_generation_call'],
	...['reasoning', 'compaction', 'compaction_trigger', 'item_reference', 'additional_tools'],
	...['mcp_call', 'mcp_list_tools', 'program', 'program_output', 'clock_call', 'clock_call_output'],
	...['configuration_update', 'reasoning_deadline', 'current_time_reminder'],
]);

const typeOf = (part: unknown) => readText(recordOr(part).type);

const isRow = (field: Fields) =>
	(field(...CHAT_COLUMNS) ?? field(...TIME_COLUMNS) ?? field('row_number')) !== undefined;

/** Tells a message of this API from a row or another API's message, whose extra fields it refuses. */
function isMessage(entry: JsonRecord, field: Fields): boolean {
	const { type = 'message', role, content, id, status } = entry;
	if (type !== 'message' || !/^(user|assistant|developer|system)$/.test(stringOr(role)))
		return false;
	const isOwn = (part: string) =>
		entry.type === 'message' ? !OTHER_APIS_PARTS.test(part) : OWN_PARTS.test(part);
	const hasParts = isList(content) && content.map(typeOf).every(isOwn);
	if (hasParts && entry.type === 'message' && typeof id === 'string' && !isRow(field)) return true;
	return (
		(hasParts ? content.length > 0 : typeof content === 'string' && !isBlank(content)) &&
		Object.keys(entry).every((key) => MESSAGE_KEYS.has(key)) &&
		(id === undefined || readId(id).startsWith('msg_')) &&
		(status === undefined || /^(completed|incomplete|in_progress)$/.test(readText(status)))
	);
}

function mendMessage(message: HistoryItem, read: Reader): HistoryItem {
	const parts = recordsIn(message.content);
	const isAssistant = message.role === 'assistant';
	const isMisplaced = (part: JsonRecord) =>
		(isAssistant ? /^input_/ : /^(output_text|refusal)$/).test(typeOf(part));
	if (!parts.some(isMisplaced)) return message;
	const inputParts = read.content(parts);
	if (!isAssistant) return asHistoryItem({ ...message, content: inputParts });
	const text = assistantText(inputParts, read.report);
	// With an ID it is the model's own output, which reasoning may depend on, and that form has parts.
	const content = message.id ? [{ type: 'output_text', text, annotations: [] }] : text;
	return asHistoryItem({ ...message, content });
}

/** A call or result that was saved as a row, with the table's other columns around it. */
function callFromRow(field: Fields): HistoryItem | undefined {
	const type = readId(field('type')).toLowerCase();
	const call_id = readId(field('call_id'));
	if (!call_id) return undefined;
	if (type === 'function_call_output') return { type, call_id, output: readText(field('output')) };
	if (type !== 'function_call') return undefined;
	const name = readId(field('name'));
	const namespace = field('namespace');
	const args = readText(field('arguments')) || '{}';
	return asHistoryItem(withoutUnset({ type, call_id, name, namespace, arguments: args }));
}

function needsRebuilding(entry: JsonRecord, field: Fields): boolean {
	if (typeof entry.id === 'number' || 'role' in entry || isRow(field)) return true;
	if (entry.type === 'function_call') return typeof entry.arguments !== 'string';
	if (entry.type !== 'function_call_output') return entry.type === undefined;
	return typeof entry.output !== 'string' && !isList(entry.output);
}

/** The entry itself if the API takes it, a mended copy if it nearly does, else `undefined`. */
export function fromResponses(
	entry: JsonRecord,
	field: Fields,
	read: Reader,
): HistoryItem | undefined {
	if (isMessage(entry, field)) return mendMessage(asHistoryItem(entry), read);
	const rebuilt = needsRebuilding(entry, field) ? callFromRow(field) : undefined;
	if (rebuilt || !KNOWN_TYPES.has(entry.type)) return rebuilt;
	// Other forms use some of the same words, with their text or their own fields beside them.
	if (typeof entry.content === 'string' || typeof entry.text === 'string') return undefined;
	if (/^function_call/.test(typeOf(entry)) && !readId(entry.call_id ?? entry.name))
		return undefined;
	return toInputItem(asHistoryItem(entry));
}

/** An item of a type newer than this package: it has the API's kind of ID, and is no row or message. */
export function newerItem(entry: JsonRecord, field: Fields): HistoryItem | undefined {
	const { type, id, call_id, role } = entry;
	if (typeof type !== 'string' || !/^[a-z][a-z0-9_.:]*$/.test(type)) return undefined;
	if (type === 'message' || OTHER_APIS_PARTS.test(type) || OWN_PARTS.test(type)) return undefined;
	if (role !== undefined || isRow(field) || typeof field(...CONTENT_COLUMNS) === 'string')
		return undefined;
	const isCallLike = /[_:.](call|output|request|response|item)$/.test(type);
	const hasId = typeof id === 'string' && (isCallLike || /^[a-z]{1,6}_\w+$/.test(id));
	const isEvent = 'data' in entry || 'payload' in entry || 'object' in entry;
	return (hasId || typeof call_id === 'string') && !isEvent
		? toInputItem(asHistoryItem(entry))
		: undefined;
}
