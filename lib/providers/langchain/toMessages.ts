import { isList, readText, recordsIn, stringOr, type JsonRecord } from '../../input/values';
import { chatFieldsIn } from '../../history/chatReasoning';
import { fileNote } from '../../history/files';
import { callIdOf, type HistoryItem } from '../../history/items';
import type { Dialect, SuppliedModel } from './dialect';
import { contentText, toolCallOf } from './itemText';
import type { PlainMessage } from './messages';

export interface TargetModel {
	model: SuppliedModel;
	dialect: Dialect;
	/** Names the model, so that it gets back only its own reasoning. */
	owner: string;
	warn(warning: string): void;
}

const textBlock = (text: unknown) => ({ type: 'text', text: readText(text) });

function blockOf(part: JsonRecord, { model, dialect, warn }: TargetModel): JsonRecord {
	if (part.text !== undefined) return textBlock(part.text);
	const source = stringOr(part.image_url ?? part.file_data ?? part.file_url);
	const [start = '', mimeType] = /^data:([^;,]+)[^,]*;base64,/.exec(source) ?? [];
	const fileName = readText(part.filename ?? part.file_id ?? mimeType ?? source.split('?')[0]);
	const block = mimeType
		? dialect.file({ mimeType, base64: source.slice(start.length), fileName }, model)
		: part.image_url && dialect.takesImageLinks
			? { type: 'image_url', image_url: { url: source } }
			: undefined;
	if (block) return block;
	warn(
		`The chat model cannot be sent the file '${fileName}', and was told so. Give it an image or the file's text, as binary data or in the message.`,
	);
	return textBlock(fileNote(fileName, 'was here, but cannot be shown to you').text);
}

/** Some clients send each block as a message of its own, so text alone is one string. */
function toChatContent(content: unknown, reader: TargetModel): string | JsonRecord[] {
	if (!isList(content)) return readText(content);
	const blocks = recordsIn(content).map((part) => blockOf(part, reader));
	return blocks.every(({ type }) => type === 'text') ? contentText(blocks) : blocks;
}

/** One response of a model, and the results of its calls. */
interface AssistantTurn {
	items: HistoryItem[];
	results: HistoryItem[];
}

/** Gives each call an ID that every vendor takes, and that no other call in the history has. */
function idMaker(): (call: HistoryItem) => string {
	const taken = new Set<string>();
	return (call) => {
		const base = callIdOf(call).replace(/[^\w-]/g, '_');
		const id = taken.has(base) ? `${base.slice(0, 32)}_${taken.size}` : base;
		taken.add(id);
		return id;
	};
}

function turnToMessages(
	{ items, results }: AssistantTurn,
	idFor: (call: HistoryItem) => string,
	reader: TargetModel,
): PlainMessage[] {
	const own = items.map((item) => chatFieldsIn(item, reader.owner)).find(Boolean);
	const calls = items
		.filter(({ type }) => type === 'function_call')
		// What the model gave is sent back whole, and names its calls by their first IDs.
		.map((call) => ({ call, id: [idFor(call), callIdOf(call)][own ? 1 : 0] }));
	const said = items.filter(({ role }) => role === 'assistant');
	const content = said.map((item) => contentText(item.content)).join('\n\n');
	if (!content.trim() && calls.length === 0) return [];
	const tool_calls = calls.map(({ call, id }) => toolCallOf(call, id));

	const files: JsonRecord[] = [];
	// Ollama and Gemini match results to calls by their order.
	const answers = calls.map(({ call, id }): PlainMessage => {
		const { output } = results.find((result) => callIdOf(result) === callIdOf(call)) ?? {};
		let result = toChatContent(output, reader);
		if (isList(result) && !reader.dialect.takesFilesInResults) {
			const { text = [], file = [] } = Object.groupBy(result, ({ type }) =>
				type === 'text' ? 'text' : 'file',
			);
			files.push(textBlock(`The files from the call ${id} of ${readText(call.name)}:`), ...file);
			result = contentText([...text, textBlock('[Its files follow in the next message]')]);
		}
		return { type: 'tool', data: { content: result, tool_call_id: id, name: call.name } };
	});
	return [
		{ type: 'ai', data: { content, ...own, tool_calls } },
		...answers,
		...(files.length > 0 ? [{ type: 'human', data: { content: files } }] : []),
	];
}

const ASSISTANT_ITEM_TYPES = new Set<unknown>(['function_call', 'reasoning']);

/** A history, with its files encoded, as a chat model takes it. */
export function toMessages(
	instructions: string,
	items: readonly HistoryItem[],
	reader: TargetModel,
): PlainMessage[] {
	const standing = [instructions];
	const steps: Array<AssistantTurn | PlainMessage> = [];
	let turn: AssistantTurn | undefined;
	for (const item of items) {
		if (item.role === 'developer' || item.role === 'system')
			standing.push(contentText(item.content));
		else if (item.role === 'user') {
			steps.push({ type: 'human', data: { content: toChatContent(item.content, reader) } });
			turn = undefined;
		} else if (item.type === 'function_call_output') {
			const asked = (step: AssistantTurn | PlainMessage): step is AssistantTurn =>
				'items' in step && step.items.some(({ call_id }) => call_id === item.call_id);
			steps.findLast(asked)?.results.push(item);
			turn = undefined;
		} else if (item.role === 'assistant' || ASSISTANT_ITEM_TYPES.has(item.type)) {
			if (!turn) steps.push((turn = { items: [], results: [] }));
			turn.items.push(item);
		} else {
			reader.warn(
				`The history's '${readText(item.type)}' items were left out: only the Responses API can read them.`,
			);
		}
	}

	const idFor = idMaker();
	const messages = steps.flatMap((step) =>
		'items' in step ? turnToMessages(step, idFor, reader) : step,
	);
	const bridged = messages.flatMap((message, index) =>
		reader.dialect.needsReplyToResults &&
		message.type === 'human' &&
		messages[index - 1]?.type === 'tool'
			? [{ type: 'ai', data: { content: 'I have the results.' } }, message]
			: [message],
	);
	// Anthropic and Gemini take one system message, at the start.
	const system = standing.filter((text) => text.trim()).join('\n\n');
	return system ? [{ type: 'system', data: { content: system } }, ...bridged] : bridged;
}
