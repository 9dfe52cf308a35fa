import sumBy from 'lodash/sumBy';
import type { IExecuteFunctions, INodeExecutionData } from 'n8n-workflow';

import { LIMITS } from '../../lib/input/limits';
import {
	readBoolean,
	readChoice,
	readId,
	readNumber,
	recordOr,
	recordsIn,
	type JsonRecord,
} from '../../lib/input/values';
import { composeMessage, linkedPart } from '../../lib/messages/compose';
import { historyInFile } from '../../lib/messages/convert/fromFile';
import type { HistoryItem } from '../../lib/messages/items';
import { readHistory } from '../../lib/messages/readHistory';
import { sizeOf, trimHistory } from '../../lib/messages/trim';
import { binaryField, loadFile, partForBinary } from '../../lib/n8n/binary';
import { eachItem } from '../../lib/n8n/eachItem';
import { asJson, errorJson, failureOf, nodeError } from '../../lib/n8n/errors';
import { showHint } from '../../lib/n8n/hints';
import { NodeParameters } from '../../lib/n8n/NodeParameters';

const ROLES = ['user', 'assistant', 'developer', 'system'];
const SOURCES = ['binary', 'allBinary', 'imageUrl', 'fileUrl', 'imageId', 'fileId'] as const;

interface Input {
	context: IExecuteFunctions;
	item: INodeExecutionData;
	get(name: string): unknown;
}

async function earlierMessages({ context, item, get }: Input) {
	const from = readChoice(get('historyFrom'), 'History From', ['field', 'items', 'file']);
	if (from === 'field') return readHistory(get('history'), 'History');
	if (from === 'items')
		return readHistory(
			context.getInputData().map(({ json }) => json),
			'Input',
		);
	const file = await loadFile(
		context,
		binaryField(item, readId(get('binaryField'))),
		LIMITS.documentBytes,
	);
	const { value, warnings } = await historyInFile(file);
	const history = readHistory(value, file.fileName);
	return { ...history, warnings: [...warnings, ...history.warnings] };
}

async function partsFor({ context, item }: Input, form: JsonRecord, detail: string, label: string) {
	const source = readChoice(form.source, 'Source', SOURCES);
	if (source !== 'binary' && source !== 'allBinary')
		return [linkedPart(source, form, detail, label)];
	const binaries =
		source === 'binary'
			? [binaryField(item, readId(form.binaryField))]
			: Object.values(item.binary ?? {});
	const parts = [];
	for (const binary of binaries) parts.push(await partForBinary(context, binary, detail));
	return parts;
}

async function newMessages(input: Input, options: JsonRecord): Promise<HistoryItem[]> {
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
			files.push(...(await partsFor(input, file, detail, label)));
		messages.push(composeMessage(readChoice(form.role, 'Role', ROLES), form.text, files, label));
	}
	return messages;
}

async function build(input: Input): Promise<INodeExecutionData> {
	const options = recordOr(input.get('options'));
	const turns = readNumber(options.keepTurns, 'Keep Last Turns', { min: 1, whole: true });
	const characters = readNumber(options.maxCharacters, 'Max History Size (Characters)', {
		min: 1,
		whole: true,
	});
	const { items, warnings, threadId } = await earlierMessages(input);
	const kept = trimHistory(items, { turns, characters });
	if (characters !== undefined && sumBy(kept, sizeOf) > characters) {
		warnings.push(
			`The history is still longer than ${characters} characters, because its newest turn and its developer messages always stay.`,
		);
	}
	warnings.forEach((warning) => showHint(input.context, warning));

	const json = asJson({
		messages: kept.concat(await newMessages(input, options)),
		...((turns ?? characters) !== undefined && { items_trimmed: items.length - kept.length }),
		...(threadId && { thread_id: threadId }),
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
	const buildFor = async (item: INodeExecutionData, index: number) =>
		await build({ context: this, item, get: (name) => parameters.get(name, index) });
	if (parameters.raw('historyFrom') !== 'items') return await eachItem(this, buildFor);

	const rows = this.getInputData();
	const pairedItem = rows.map((_row, item) => ({ item }));
	try {
		return [[{ ...(await buildFor(rows[0] ?? { json: {} }, 0)), pairedItem }]];
	} catch (error) {
		if (!this.continueOnFail()) throw nodeError(parameters.node, failureOf(error));
		return [[{ json: errorJson(failureOf(error), 0), pairedItem }]];
	}
}
