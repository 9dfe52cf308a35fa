import {
	isBlank,
	isList,
	readId,
	readText,
	recordOr,
	recordsIn,
	withoutUnset,
	type JsonRecord,
} from '../../input/values';
import type { HistoryItem } from '../items';
import { fieldsOf, roleNamed, type Report } from './entry';
import { assistantText, toInputParts } from './parts';

const MESSAGE_KEYS = new Set(['type', 'role', 'content', 'id', 'status', 'phase']);
const OTHER_APIS_PARTS =
	/^(|text|image_url|image_file|file|input_audio|image|tool_use|tool_result)$/;
const NOT_ITEMS = /^(text|(in|out)put_(text|image|file)|image_url)$/;

const typeOf = (part: unknown) => readText(recordOr(part).type);

/** Tells a message of this API from a row or another API's message, whose extra fields it refuses. */
function isMessage(entry: JsonRecord): boolean {
	const { type = 'message', role, content, id, status } = entry;
	if (type !== 'message' || roleNamed(role) !== role || !role || role === 'tool') return false;
	const hasParts = isList(content) && !content.some((part) => OTHER_APIS_PARTS.test(typeOf(part)));
	if (hasParts && entry.type === 'message' && typeof id === 'string') return true;
	return (
		(hasParts ? content.length > 0 : typeof content === 'string' && !isBlank(content)) &&
		Object.keys(entry).every((key) => MESSAGE_KEYS.has(key)) &&
		(id === undefined || readId(id).startsWith('msg_')) &&
		(status === undefined || /^(completed|incomplete|in_progress)$/.test(readText(status)))
	);
}

function mendMessage(message: HistoryItem, report: Report): HistoryItem {
	const parts = recordsIn(message.content);
	const isAssistant = message.role === 'assistant';
	const isMisplaced = (part: JsonRecord) =>
		(isAssistant ? /^input_/ : /^(output_text|refusal)$/).test(typeOf(part));
	if (!parts.some(isMisplaced)) return message;
	const inputParts = toInputParts(parts, report);
	if (!isAssistant) return { ...message, content: inputParts };
	const text = assistantText(inputParts, report);
	// With an ID it is the model's own output, which reasoning may depend on, and that form has parts.
	const content = message.id ? [{ type: 'output_text', text, annotations: [] }] : text;
	return { ...message, content };
}

function mendReasoning(item: HistoryItem): HistoryItem {
	if (!('status' in item) && isList(item.summary)) return item;
	const { status, ...rest } = item;
	return { ...rest, summary: item.summary ?? [] };
}

/** A call or result that was saved as a row, with the table's other columns around it. */
function callFromRow(row: JsonRecord): HistoryItem | undefined {
	const field = fieldsOf(row);
	const type = readId(field('type')).toLowerCase();
	const call_id = readId(field('call_id'));
	if (type === 'function_call_output') return { type, call_id, output: readText(field('output')) };
	if (type !== 'function_call') return undefined;
	const [name, namespace] = [readId(field('name')), field('namespace')];
	const args = readText(field('arguments')) || '{}';
	return withoutUnset({ type, call_id, name, namespace, arguments: args });
}

function needsRebuilding(entry: JsonRecord): boolean {
	if (typeof entry.id === 'number' || 'role' in entry || 'row_number' in entry) return true;
	if (entry.type === 'function_call') return typeof entry.arguments !== 'string';
	if (entry.type !== 'function_call_output') return entry.type === undefined;
	return typeof entry.output !== 'string' && !isList(entry.output);
}

/** Whether the entry is an item other than a message. Its type may be newer than this package. */
export function isOtherItem({ type, role, content }: JsonRecord): boolean {
	if (typeof type !== 'string' || !/^[a-z][a-z0-9_.:]*$/.test(type)) return false;
	if (type === 'message' || NOT_ITEMS.test(type) || roleNamed(type)) return false;
	return isBlank(role) || (type.includes('_') && typeof content !== 'string');
}

/** The entry itself if the API takes it, a mended copy if it nearly does, else `undefined`. */
export function fromResponses(entry: JsonRecord, report: Report): HistoryItem | undefined {
	if (isMessage(entry)) return mendMessage(entry, report);
	const rebuilt = needsRebuilding(entry) ? callFromRow(entry) : undefined;
	if (rebuilt || !isOtherItem(entry)) return rebuilt;
	// Listed items say who made them, which a request may not.
	const { created_by, ...rest } = entry;
	const item = created_by === undefined ? entry : rest;
	return item.type === 'reasoning' ? mendReasoning(item) : item;
}
