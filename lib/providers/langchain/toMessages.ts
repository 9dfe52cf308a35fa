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

function toContentBlock(part: JsonRecord, { model, dialect, warn }: TargetModel): JsonRecord {
	if (part.text !== undefined) return textBlock(part.text);
	const source = stringOr(part.image_url ?? part.file_data ?? part.file_url);
	const [start = '', mimeType] = /^data:([^;,]+)[^,]*;base64,/.exec(source) ?? [];
	const fileName = readText(part.filename ?? part.file_id ?? mimeType ?? source.split('?')[0]);
	if (mimeType) {
		const block = dialect.file({ mimeType, base64: source.slice(start.length), fileName }, model);
		if (block) return block;
	} else if (part.image_url && dialect.takesImageLinks) {
		return { type: 'image_url', image_url: { url: source } };
	}
	warn(
		`The chat model cannot be sent the file '${fileName}', and was told so. Give it an image or the file's text, as binary data or in the message.`,
	);
	return textBlock(fileNote(fileName, 'was here, but cannot be shown to you').text);
}

/** Some clients send each block as a message of its own, so text alone is one string. */
function toChatContent(content: unknown, target: TargetModel): string | JsonRecord[] {
	if (!isList(content)) return readText(content);
	const blocks = recordsIn(content).map((part) => toContentBlock(part, target));
	return blocks.every(({ type }) => type === 'text') ? contentText(blocks) : blocks;
}

/** One response of a model, and the results of its calls. */
interface AssistantTurn {
	items: HistoryItem[];
	results: HistoryItem[];
}

/** Gives each call an ID that every vendor takes, and that no other call in the history has. */
function createCallIdMapper(): (call: HistoryItem) => string {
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
	target: TargetModel,
): PlainMessage[] {
	const ownReasoning = items.map((item) => chatFieldsIn(item, target.owner)).find(Boolean);
	const calls = items
		.filter(({ type }) => type === 'function_call')
		.map((call) => {
			// Called in either case, so that no later call gets this ID.
			const uniqueId = idFor(call);
			// The model's own reasoning goes back unchanged, and refers to the calls by their original IDs.
			return { call, id: ownReasoning ? callIdOf(call) : uniqueId };
		});
	const assistantItems = items.filter(({ role }) => role === 'assistant');
	const content = assistantItems.map((item) => contentText(item.content)).join('\n\n');
	if (!content.trim() && calls.length === 0) return [];
	const tool_calls = calls.map(({ call, id }) => toolCallOf(call, id));

	const files: JsonRecord[] = [];
	// Ollama and Gemini match results to calls by their order.
	const toolMessages = calls.map(({ call, id }): PlainMessage => {
		const { output } = results.find((result) => callIdOf(result) === callIdOf(call)) ?? {};
		let result = toChatContent(output, target);
		if (isList(result) && !target.dialect.takesFilesInResults) {
			const { text = [], file = [] } = Object.groupBy(result, ({ type }) =>
				type === 'text' ? 'text' : 'file',
			);
			files.push(textBlock(`The files from the call ${id} of ${readText(call.name)}:`), ...file);
			result = contentText([...text, textBlock('[Its files follow in the next message]')]);
		}
		return { type: 'tool', data: { content: result, tool_call_id: id, name: call.name } };
	});
	return [
		{ type: 'ai', data: { content, ...ownReasoning, tool_calls } },
		...toolMessages,
		...(files.length > 0 ? [{ type: 'human', data: { content: files } }] : []),
	];
}

const ASSISTANT_ITEM_TYPES = new Set<unknown>(['function_call', 'reasoning']);

type Step = AssistantTurn | PlainMessage;

/** Sorts a history into system texts, and user messages and assistant turns in their order. */
function groupIntoSteps(
	items: readonly HistoryItem[],
	target: TargetModel,
): { systemTexts: string[]; steps: Step[] } {
	const systemTexts: string[] = [];
	const steps: Step[] = [];
	let turn: AssistantTurn | undefined;
	for (const item of items) {
		if (item.role === 'developer' || item.role === 'system')
			systemTexts.push(contentText(item.content));
		else if (item.role === 'user') {
			steps.push({ type: 'human', data: { content: toChatContent(item.content, target) } });
			turn = undefined;
		} else if (item.type === 'function_call_output') {
			const hasMatchingCall = (step: Step): step is AssistantTurn =>
				'items' in step && step.items.some(({ call_id }) => call_id === item.call_id);
			steps.findLast(hasMatchingCall)?.results.push(item);
			turn = undefined;
		} else if (item.role === 'assistant' || ASSISTANT_ITEM_TYPES.has(item.type)) {
			if (!turn) {
				turn = { items: [], results: [] };
				steps.push(turn);
			}
			turn.items.push(item);
		} else {
			target.warn(
				`The history's '${readText(item.type)}' items were left out: only the Responses API can read them.`,
			);
		}
	}

	return { systemTexts, steps };
}

/** A history, with its files encoded, as a chat model takes it. */
export function toMessages(
	instructions: string,
	items: readonly HistoryItem[],
	target: TargetModel,
): PlainMessage[] {
	const { systemTexts, steps } = groupIntoSteps(items, target);
	const idFor = createCallIdMapper();
	const messages = steps.flatMap((step) =>
		'items' in step ? turnToMessages(step, idFor, target) : step,
	);
	const bridged = messages.flatMap((message, index) =>
		target.dialect.needsReplyToResults &&
		message.type === 'human' &&
		messages[index - 1]?.type === 'tool'
			? [{ type: 'ai', data: { content: 'I have the results.' } }, message]
			: [message],
	);
	// Anthropic and Gemini take one system message, at the start.
	const system = [instructions, ...systemTexts].filter((text) => text.trim()).join('\n\n');
	return system ? [{ type: 'system', data: { content: system } }, ...bridged] : bridged;
}
