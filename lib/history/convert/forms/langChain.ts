import {
	isList,
	isRecord,
	readText,
	recordOr,
	recordsIn,
	type JsonRecord,
} from '../../../input/values';
import { fieldsOf, parsed, type Fields } from '../entry';
import type { Form } from '../form';
import { callPiece, mediaPart } from '../parts';
import { roleNamed } from '../roles';
import { readMessage } from './chatCompletions';

/** A message's class and fields: as `toJSON` gives them, as a store keeps them, or side by side. */
function partsOf(field: Fields, entry: JsonRecord): [kind: unknown, JsonRecord] | undefined {
	const id = parsed(field('id'));
	const type = field('type');
	const kwargs = parsed(field('kwargs'));
	if (type === 'constructor' && isList(id) && isRecord(kwargs)) return [id.at(-1), kwargs];
	const data = parsed(field('data'));
	if (type !== undefined && isRecord(data) && 'content' in data) return [type, data];
	return field('additional_kwargs') === undefined ? undefined : [type ?? field('role'), entry];
}

/** LangChain's messages, which are also what each of n8n's chat memories holds. */
export const langChain: Form = {
	messages(field, read, entry) {
		const [kind, fields] = partsOf(field, entry) ?? [];
		if (!fields) return undefined;
		const own = fieldsOf(fields);
		const more = recordOr(parsed(own('additional_kwargs')));
		const role = roleNamed(more.__openai_role__) ?? roleNamed(kind) ?? roleNamed(own('role'));
		if (!role) return undefined;
		// A call whose arguments were no JSON is listed apart, and has its result all the same.
		const calls = ['tool_calls', 'invalid_tool_calls'].flatMap((key) =>
			recordsIn(parsed(own(key))),
		);
		// Older versions kept what the vendor sent, calls too, under `additional_kwargs`.
		const older = fieldsOf(more);
		const merged: Fields = (...names) => {
			if (names[0] === 'tool_calls') return calls.length > 0 ? calls : older('tool_calls');
			return own(...names) ?? (isMessageField(names) ? older(...names) : undefined);
		};
		return [readMessage(role, merged, read)];
	},
	part(part, { report }) {
		const { type, url, base64, data, mime_type, mimeType = mime_type, metadata } = part;
		if (type === 'tool_call') return [callPiece(part.id, part.name, part.args ?? part.arguments)];
		const source = url ?? base64 ?? data;
		if (!/^(image|file|media)$/.test(readText(type)) || !source || 'mediaType' in part)
			return undefined;
		const name = part.filename ?? recordOr(metadata).filename;
		return mediaPart({ source, mimeType, name, isImage: type === 'image' }, report);
	},
};

const isMessageField = ([name = '']: string[]) =>
	/^(function_call|tool_call_id|refusal|reasoning|reasoning_content|audio)$/.test(name);
