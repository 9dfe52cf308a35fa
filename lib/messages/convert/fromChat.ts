import { createHash } from 'node:crypto';

import { tryParseJson } from '../../input/json';
import { isList, isRecord, readId, readText, recordOr, recordsIn } from '../../input/values';
import type { HistoryItem } from '../items';
import { CONTENT_COLUMNS, quoted, type Fields, type Report, type Role } from './entry';
import { assistantText, compact, toInputParts } from './parts';

/** The calls of one history that have no result yet, by ID. */
export type OpenCalls = Map<string, HistoryItem>;

const MAX_LENGTH = 64;

function callId(value: unknown): string {
	const id = readId(value);
	return id.length > MAX_LENGTH ? createHash('sha256').update(id).digest('hex') : id;
}

function functionName(value: unknown, report: Report): string {
	const name =
		readId(value)
			.replace(/[^\w-]/g, '_')
			.slice(0, MAX_LENGTH) || 'function';
	if (name !== readId(value)) report(`the function ${quoted(value)} was renamed to '${name}'`);
	return name;
}

const parsed = (cell: unknown) => (typeof cell === 'string' ? tryParseJson(cell) : cell);

function callsOf(field: Fields, position: number, report: Report): HistoryItem[] {
	const given = field('tool_calls', 'function_call');
	if (given === undefined) return [];
	const calls = [parsed(given)].flat();
	if (!calls.every(isRecord)) report('tool calls that are not JSON objects were left out');
	return recordsIn(calls).map((call, index) => {
		const details = recordOr(call.function ?? call.custom ?? call);
		const name = functionName(details.name, report);
		// The oldest form of function calling has no IDs.
		const call_id = callId(call.id) || `call_${position}_${index}`;
		if (call.type === 'custom') {
			return { type: 'custom_tool_call', call_id, name, input: readText(details.input) };
		}
		const args = readText(details.arguments ?? details.args) || '{}';
		return { type: 'function_call', call_id, name, arguments: args };
	});
}

function resultOf(field: Fields, open: OpenCalls, report: Report): HistoryItem[] {
	const id = callId(field('tool_call_id', 'call_id'));
	const name = readId(field('name'));
	const call = id ? open.get(id) : [...open.values()].find((each) => each.name === name);
	if (!call) {
		report('a tool result was left out, because its call is not in the history');
		return [];
	}
	const content = field(...CONTENT_COLUMNS, 'output');
	// A tool's rows may have a `type` column of their own, and are data all the same.
	const isPart = (part: unknown) =>
		/^(text|image_url|file|input_(text|image|file))$/.test(readText(recordOr(part).type));
	const isParts = isList(content) && content.length > 0 && content.every(isPart);
	const output = isParts ? compact(toInputParts(content, report)) : readText(content);
	return [{ type: `${String(call.type)}_output`, call_id: call.call_id, output }];
}

/** An Assistants thread lists a message's files beside its content. */
function attachmentsOf(field: Fields, report: Report) {
	const given = field('attachments', 'file_ids');
	if (given === undefined) return [];
	const ids = [parsed(given)].flat().map((each) => readId(isRecord(each) ? each.file_id : each));
	if (ids.includes('')) report('an attachment without a file ID was left out');
	return ids.filter(Boolean).map((file_id) => ({ type: 'input_file', file_id }));
}

/** A Chat Completions message, a message of an Assistants thread, or a row, as Responses items. */
export function fromChat(
	role: Role,
	field: Fields,
	{ position, open, report }: { position: number; open: OpenCalls; report: Report },
): HistoryItem[] {
	if (role === 'tool') return resultOf(field, open, report);
	for (const name of ['name', 'audio', 'reasoning_content']) {
		if (field(name) !== undefined)
			report(`the field '${name}' has no counterpart and was left out`);
	}
	const parts = [
		...toInputParts(field(...CONTENT_COLUMNS, 'refusal'), report),
		...attachmentsOf(field, report),
	];
	const content = role === 'assistant' ? assistantText(parts, report) : compact(parts);
	const phase = role === 'assistant' && readId(field('phase'));
	const hasContent = parts.length > 0 && content !== '';
	const message = {
		role,
		content,
		...(phase && /^(commentary|final_answer)$/.test(phase) && { phase }),
	};
	const items = [...(hasContent ? [message] : []), ...callsOf(field, position, report)];
	if (items.length === 0) report('a message without content was left out');
	return items;
}
