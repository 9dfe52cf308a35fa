import sumBy from 'lodash/sumBy';
import type { IExecuteFunctions, INodeExecutionData } from 'n8n-workflow';

import { charsetOf } from '../../lib/input/decode';
import { LIMITS } from '../../lib/input/limits';
import {
	readBoolean,
	readChoice,
	readId,
	readInteger,
	recordOr,
	recordsIn,
	type JsonRecord,
} from '../../lib/input/values';
import { composeMessage, linkedPart } from '../../lib/history/compose';
import { historyInFile } from '../../lib/history/convert/fromFile';
import { readNamedFields } from '../../lib/history/convert/namedFields';
import type { HistoryItem } from '../../lib/history/items';
import { readChats, type Chat } from '../../lib/history/readHistory';
import { itemLength, trimHistory } from '../../lib/history/trim';
import { loadFile, partForBinary } from '../../lib/n8n/binary';
import { binaryField, filesOf } from '../../lib/n8n/itemFiles';
import { eachItem } from '../../lib/n8n/eachItem';
import { asJson, errorJson, toFailure, nodeError } from '../../lib/n8n/errors';
import { showHints } from '../../lib/n8n/hints';
import { NodeParameters } from '../../lib/n8n/NodeParameters';
import { withChatInputAsText } from '../../lib/engine/visitors';

const MESSAGE_ROLES = ['user', 'assistant', 'developer', 'system'];
const FILE_SOURCES = ['binary', 'allBinary', 'imageUrl', 'fileUrl', 'imageId', 'fileId'] as const;

interface ItemContext {
	context: IExecuteFunctions;
	item: INodeExecutionData;
	get(name: string): unknown;
}

async function readItemChats({ context, item, get }: ItemContext): Promise<Chat[]> {
	const from = readChoice(get('historyFrom'), 'History From', ['field', 'file']);
	const names = readNamedFields(get('options.historyFields'));
	if (from === 'field')
		return readChats(await withChatInputAsText(context, get('history')), 'History', { names });
	const binary = binaryField(context, item, readId(get('binaryField')));
	const file = await loadFile(
		context,
		binary,
		LIMITS.documentBytes,
		'Export fewer chats at a time.',
	);
	const { value, warnings } = await historyInFile(
		{ ...file, charset: charsetOf(binary.mimeType) },
		names,
	);
	return readChats(value, file.fileName, { isSaved: true, names }).map((chat) => ({
		...chat,
		warnings: [...warnings, ...chat.warnings],
	}));
}

async function buildFileParts(
	{ context, item }: ItemContext,
	form: JsonRecord,
	detail: string,
	label: string,
) {
	const source = readChoice(form.source, 'Source', FILE_SOURCES);
	if (source !== 'binary' && source !== 'allBinary')
		return [linkedPart(source, form, detail, label)];
	const binaries =
		source === 'binary'
			? [binaryField(context, item, readId(form.binaryField))]
			: Object.values(filesOf(context, item));
	return await Array.fromAsync(binaries, (binary) => partForBinary(context, binary, detail));
}

async function buildNewMessages(input: ItemContext, options: JsonRecord): Promise<HistoryItem[]> {
	const detail = readChoice(options.imageDetail ?? 'auto', 'Image Detail', [
		'auto',
		'low',
		'high',
		'original',
	]);
	const messages = [];
	for (const [index, form] of recordsIn(recordOr(input.get('messages')).values).entries()) {
		const label = `Message ${index + 1}`;
		const files = [];
		for (const file of recordsIn(recordOr(form.files).values))
			files.push(...(await buildFileParts(input, file, detail, label)));
		const role = readChoice(form.role, 'Role', MESSAGE_ROLES);
		messages.push(composeMessage(role, form.text, files, label));
	}
	return messages;
}

async function buildOutputItem(
	input: ItemContext,
	{ id, items, warnings, threadId }: Chat,
): Promise<INodeExecutionData> {
	const options = recordOr(input.get('options'));
	const turns = readInteger(options.keepTurns, 'Keep Last Turns', 1);
	const characters = readInteger(options.maxCharacters, 'Max History Size (Characters)', 1);
	const kept = trimHistory(items, { turns, characters });
	if (characters !== undefined && sumBy(kept, itemLength) > characters) {
		warnings.push(
			`The history is still longer than ${characters} characters, because its newest turn and its developer messages always stay.`,
		);
	}

	const json = asJson({
		messages: kept.concat(await buildNewMessages(input, options)),
		...((turns ?? characters) !== undefined && { items_trimmed: items.length - kept.length }),
		...(threadId && { thread_id: threadId }),
		...(id !== undefined && id !== threadId && { session_id: id }),
		...(warnings.length > 0 && { warnings }),
	});
	if (!readBoolean(options.includeInput, 'Include Input Fields')) return { json };
	return {
		json: { ...input.item.json, ...json },
		...(input.item.binary && { binary: input.item.binary }),
	};
}

export async function execute(this: IExecuteFunctions): Promise<INodeExecutionData[][]> {
	const parameters = new NodeParameters(this);
	const inputItems = this.getInputData();
	const inputAt = (index: number): ItemContext => ({
		context: this,
		item: inputItems[index] ?? { json: {} },
		get: (name) => parameters.get(name, index),
	});
	const hints = new Set<string>();
	const buildFor = async (index: number, chat: Chat) => {
		const made = await buildOutputItem(inputAt(index), chat);
		for (const warning of chat.warnings) hints.add(warning);
		return made;
	};

	const fromEachItem = async () =>
		await eachItem(this, async (_item, index) =>
			Array.fromAsync(await readItemChats(inputAt(index)), (chat) => buildFor(index, chat)),
		);

	const fromAllItems = async () => {
		const all = [...inputItems.keys()];
		const catchFailure = async (sources: number[], work: () => Promise<INodeExecutionData[]>) => {
			const pairedItem = sources.map((item) => ({ item }));
			try {
				return (await work()).map((made) => ({ pairedItem, ...made }));
			} catch (error) {
				if (!this.continueOnFail()) throw nodeError(this, toFailure(error));
				return [{ json: errorJson(toFailure(error), sources[0] ?? 0), pairedItem }];
			}
		};
		const output = await catchFailure(all, async () => {
			const chats = readChats(
				inputItems.map(({ json }) => json),
				'Input',
				{ names: readNamedFields(parameters.get('options.historyFields', 0)) },
			);
			const made = [];
			for (const chat of chats) {
				// Each chat's expressions see its own first row, and never another person's.
				const sources = chats.length > 1 ? chat.sources : all;
				const buildChat = async () => [await buildFor(sources[0] ?? 0, chat)];
				made.push(...(await catchFailure(sources, buildChat)));
			}
			return made;
		});
		return [output];
	};

	const isFromAllItems = parameters.raw('historyFrom') === 'items';
	const output = isFromAllItems ? await fromAllItems() : await fromEachItem();
	showHints(this, hints);
	return output;
}
