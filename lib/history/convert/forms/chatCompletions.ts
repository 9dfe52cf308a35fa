import {
	isList,
	isRecord,
	readId,
	readText,
	recordOr,
	recordsIn,
	withoutUnset,
	type JsonRecord,
} from '../../../input/values';
import { CONTENT_COLUMNS } from '../columns';
import { fieldsOf, isOneOf, parsed, type Fields } from '../entry';
import type { Form, Message, Piece, Reader } from '../form';
import { isEmptyContent, isHollow, isMetadata } from '../metadata';
import { callPiece, imagePart, isContent, mediaPart, resultPiece, textPart } from '../parts';
import { roleOf, type Role } from '../roles';
import { isTurn } from './turns';

function readCall(call: JsonRecord): Piece {
	const details = recordOr(call.function ?? call.custom ?? call);
	const args = details.arguments ?? details.args ?? details.input ?? details.parameters;
	const piece = callPiece(call.id ?? call.call_id, details.name, args);
	if (call.type !== 'custom') return piece;
	const { call_id, name } = piece;
	return { type: 'custom_tool_call', call_id, name, input: readText(details.input) };
}

export function readCalls(given: unknown, read: Reader): Piece[] {
	if (given === undefined) return [];
	const calls = [parsed(given)].flat().filter((call) => call !== null);
	if (!calls.every(isRecord)) read.report('tool calls that are not JSON objects were left out');
	// Some logs keep each result in its call.
	const results = recordsIn(calls).flatMap<Piece>((call) => {
		const { call_id, name } = readCall(call);
		const output = call.result ?? call.output ?? call.response ?? undefined;
		return output === undefined ? [] : resultPiece(call_id, name, read.output(output));
	});
	return [...recordsIn(calls).map(readCall), ...results];
}

/** An Assistants thread lists a message's files beside its content, and so do most chat apps. */
function attachmentsOf(field: Fields, read: Reader): Piece[] {
	const given = field('attachments', 'file_ids', 'experimental_attachments');
	const files: unknown[] = given === undefined ? [] : [parsed(given) ?? {}].flat();
	return files.flatMap<Piece>((file) => {
		const { file_id = file, url, contentType, name, extracted_content } = recordOr(file);
		if (readId(file_id)) return { type: 'input_file', file_id: readId(file_id) };
		if (extracted_content) return textPart(extracted_content);
		return mediaPart({ source: url, mimeType: contentType, name }, read.report);
	});
}

const WITHOUT_COUNTERPART = [
	'name',
	'audio',
	'reasoning_content',
	'reasoning',
	'images',
	'files',
	'photo',
	'file',
	'stickers',
];

/** Of several fields with the same words, the one in parts says most. */
function contentOf(field: Fields): unknown {
	const parts = parsed(field('parts', 'blocks'));
	if (isList(parts) && parts.length > 0) return parts;
	const own = CONTENT_COLUMNS.map((name) => field(name)).find((each) => !isEmptyContent(each));
	if (own !== undefined) return own;
	const wrapped = fieldsOf(recordOr(parsed(field('payload', 'data'))))(...CONTENT_COLUMNS);
	return typeof wrapped === 'string' ? wrapped : undefined;
}

/** A text with nothing but metadata beside it, as in `{ contentType: 'text', content: 'Hello' }`. */
function unwrapped(content: unknown): unknown {
	if (!isRecord(content) || 'type' in content) return content;
	const [only, ...others] = Object.entries(content).filter(
		([name, value]) => !isMetadata(name) && !isHollow(value),
	);
	const isText =
		only && others.length === 0 && typeof only[1] === 'string' && isOneOf(only[0], CONTENT_COLUMNS);
	return isText && !('status' in content) ? only[1] : content;
}

/** A message whose role is known, from the fields that most forms share. */
export function readMessage(role: Role, field: Fields, read: Reader): Message {
	const content = contentOf(field);
	if (role === 'tool') {
		const id = field('tool_call_id', 'call_id', 'tool_use_id');
		const given = content ?? field('output', 'result', 'content');
		// Some forms put the results, each with its own ID, in the parts of a tool's message.
		const inner = id === undefined && isList(given) ? read.content(given) : [];
		if (!inner.every(isContent)) return { role, pieces: inner };
		return { role, pieces: [resultPiece(id, field('name', 'tool_name'), read.output(given))] };
	}
	for (const name of WITHOUT_COUNTERPART) {
		if ([field(name) ?? []].flat().length > 0)
			read.report(`the field '${name}' has no counterpart and was left out`);
	}
	const calls = readCalls(field('tool_calls'), read);
	if (calls.length === 0) calls.push(...readCalls(field('function_call'), read));
	// Calls that are listed beside the content repeat those in it.
	const said = read
		.content(unwrapped(content) ?? field('refusal'))
		.filter((piece) => calls.length === 0 || piece.type !== 'function_call');
	const own = [...said, ...attachmentsOf(field, read)];
	// A message that holds its calls' results was written after them.
	const hasResults = calls.some(({ type }) => type === 'function_call_output');
	const pieces = hasResults ? [...calls, ...own] : [...own, ...calls];
	return { role, pieces, phase: readId(field('phase')) };
}

/** Chat Completions messages, Assistants threads, and any row with a role and a text. */
export const chatCompletions: Form = {
	open: ({ choices }, report) => {
		const [first, ...others] = recordsIn(choices).filter(({ message }) => isRecord(message));
		if (others.length > 0) report('only the first of several choices was read', others);
		return first && [first.message];
	},
	messages(field, read, entry) {
		const role = isTurn(entry, field) ? undefined : roleOf(field, read.report);
		return role && [readMessage(role, field, read)];
	},
	part(part, { report }) {
		switch (part.type ?? part.block_type ?? (typeof part.text === 'string' && 'text')) {
			case 'input_text':
			case 'input_image':
			case 'input_file':
				return [part];
			case 'text':
			case 'output_text': {
				// An Assistants thread nests the text, with its citations beside it.
				const { value, annotations, citations } = isRecord(part.text) ? part.text : part;
				if (recordsIn(annotations ?? citations).length > 0)
					report('the text was kept without its citations');
				const text = readText(value ?? part.text ?? part.content);
				return text === '' ? [] : [textPart(text)];
			}
			case 'refusal':
				return [textPart(part.refusal)];
			case 'image_url': {
				const { url = part.image_url, detail } = recordOr(part.image_url);
				return [imagePart({ image_url: url }, detail)];
			}
			case 'image_file': {
				const { file_id, detail } = recordOr(part.image_file);
				return [imagePart({ file_id }, detail)];
			}
			case 'file': {
				if (!isRecord(part.file)) return undefined;
				const { file_id, file_data, filename } = part.file;
				return [withoutUnset({ type: 'input_file', file_id, file_data, filename })];
			}
			default:
				return undefined;
		}
	},
};
