import type { IExecuteFunctions, INodeExecutionData, INodeProperties } from 'n8n-workflow';
import type OpenAI from 'openai';

import { Problem } from '../input/problem';
import { locatorId, readBoolean, readChoice, readInteger, type JsonRecord } from '../input/values';
import type { HistoryItem } from '../history/items';
import type { Connection } from '../providers/responses/connection';
import { listEntries, deleteResource, type ListPage } from '../providers/responses/resources';
import { createConnector } from './connect';
import { eachItem } from './eachItem';
import { encodeFiles } from './encodeFiles';
import { asJson, withErrorOutput } from './errors';
import { showHint } from './hints';
import { NodeParameters } from './NodeParameters';
import { authenticationProperty, maxRetriesOption, timeoutOption } from './parameters/connection';
import { choiceField, numberField, optionsField, switchField } from './parameters/fields';
import { withChatInputAsText } from '../engine/visitors';

/** One input item's run of an operation. */
export class Task {
	private readonly warnings = new Set<string>();

	constructor(
		readonly context: IExecuteFunctions,
		readonly connection: Connection,
		readonly item: INodeExecutionData,
		readonly options: JsonRecord,
		readonly get: (name: string) => unknown,
	) {}

	/** An ID that goes into a path. The SDK escapes it; an empty one or dots would name another path. */
	id({ name, displayName }: INodeProperties): string {
		const id = locatorId(this.get(name)).toWellFormed();
		if (!/^(\.|%2e)*$/i.test(id)) return id;
		throw new Problem(
			id ? `'${displayName}' cannot be '${id}'` : `'${displayName}' is empty`,
			'Enter an ID that the API gave out, or check the expression.',
		);
	}

	/** A history in any form, as the API takes it. */
	async history({ name, displayName }: INodeProperties): Promise<HistoryItem[]> {
		const { readHistory } = await import('../history/readHistory');
		const value = await withChatInputAsText(this.context, this.get(name));
		const { items, warnings } = readHistory(value, displayName);
		this.warn(warnings);
		return await encodeFiles(this.context, items, (warning) => this.warn([warning]));
	}

	/** The entries that `listFields` ask for. */
	async list(page: ListPage): Promise<JsonRecord[]> {
		const limit = readBoolean(this.get('returnAll'), 'Return All')
			? Infinity
			: (readInteger(this.get('limit'), 'Limit', 1) ?? DEFAULT_LIMIT);
		return await listEntries(this.connection, limit, page);
	}

	order(): 'asc' | 'desc' {
		return readChoice(this.options.order ?? 'asc', 'Order', ['asc', 'desc']);
	}

	warn(warnings: string[] = []): void {
		for (const warning of warnings) {
			if (!this.warnings.has(warning)) showHint(this.context, warning);
			this.warnings.add(warning);
		}
	}

	/** An output item, with the warnings so far. */
	output(json: object): INodeExecutionData {
		const warnings = this.warnings.size > 0 && { warnings: [...this.warnings] };
		return { json: asJson({ ...json, ...warnings }) };
	}
}

export type TaskFor = (item: INodeExecutionData, itemIndex: number) => Promise<Task>;

export type Operation = {
	name: string;
	/** Shown in the node panel and as the subtitle, and told to an agent that has the node as a tool. */
	action: string;
	fields: INodeProperties[];
	options?: INodeProperties[];
} & (
	| { run(task: Task): Promise<INodeExecutionData | INodeExecutionData[]> }
	| { runAll(context: IExecuteFunctions, taskFor: TaskFor): Promise<INodeExecutionData[][]> }
);

/** A node's resources and their operations, by parameter value. The first of each is the default. */
export type Resources = Record<string, { name: string; operations: Record<string, Operation> }>;

type ById<T> = (client: OpenAI, id: string) => PromiseLike<T>;

/** Gets the object whose ID is in `field`. */
export const getOperation = (
	action: string,
	field: INodeProperties,
	call: ById<object>,
): Operation => ({
	name: 'Get',
	action,
	fields: [field],
	async run(task) {
		const id = task.id(field);
		return task.output(await task.connection.send((client) => call(client, id)));
	},
});

export const deleteOperation = (
	action: string,
	field: INodeProperties,
	call: ById<unknown>,
): Operation => ({
	name: 'Delete',
	action,
	fields: [field],
	async run(task) {
		const id = task.id(field);
		return task.output(await deleteResource(task.connection, id, (client) => call(client, id)));
	},
});

const DEFAULT_LIMIT = 50;

export const listFields: INodeProperties[] = [
	switchField(
		'Return All',
		'returnAll',
		false,
		'Whether to return all results or only up to a given limit',
	),
	{
		...numberField('Limit', 'limit', DEFAULT_LIMIT, 'Max number of results to return', {
			minValue: 1,
		}),
		displayOptions: { show: { returnAll: [false] } },
	},
];

export const orderOption = choiceField(
	'Order',
	'order',
	'asc',
	{ asc: 'Oldest First', desc: 'Newest First' },
	'Which end of the list to start from',
);

const showOnlyFor =
	(show: Record<string, string[]>) =>
	(field: INodeProperties): INodeProperties => ({
		...field,
		displayOptions: { ...field.displayOptions, show: { ...show, ...field.displayOptions?.show } },
	});

const selectorField = (
	displayName: string,
	options: Array<{ name: string; value: string }>,
): INodeProperties => ({
	displayName,
	name: displayName.toLowerCase(),
	type: 'options',
	noDataExpression: true,
	default: options[0]?.value ?? '',
	options: options.toSorted((a, b) => a.name.localeCompare(b.name)),
});

export function buildProperties(resources: Resources): INodeProperties[] {
	const entries = Object.entries(resources);
	const operationProperties = entries.flatMap(([resource, { operations }]) => {
		const all = Object.entries(operations);
		const choices = all.map(([value, { name, action }]) => ({ name, value, action }));
		const fields = all.flatMap(([operation, { fields, options = [] }]) =>
			[...fields, optionsField([...options, maxRetriesOption, timeoutOption])].map(
				showOnlyFor({ operation: [operation] }),
			),
		);
		return [selectorField('Operation', choices), ...fields].map(
			showOnlyFor({ resource: [resource] }),
		);
	});
	return [
		authenticationProperty,
		selectorField(
			'Resource',
			entries.map(([value, { name }]) => ({ name, value })),
		),
		...operationProperties,
	];
}

export function buildSubtitle(resources: Resources): string {
	const actions = Object.entries(resources).flatMap(([resource, { operations }]) =>
		Object.entries(operations).map(([operation, { action }]) => [
			`${resource} ${operation}`,
			action,
		]),
	);
	return `={{ (${JSON.stringify(Object.fromEntries(actions))})[$parameter.resource + " " + $parameter.operation] }}`;
}

function readSelected<T>(choices: Record<string, T>, value: unknown, label: string): T {
	return choices[readChoice(value, label, Object.keys(choices))] as T;
}

export const buildExecute = (resources: Resources) =>
	withErrorOutput(async function () {
		const parameters = new NodeParameters(this);
		const { operations } = readSelected(resources, parameters.raw('resource'), 'Resource');
		const operation = readSelected(operations, parameters.raw('operation'), 'Operation');
		const connect = createConnector(this);
		const optionsFor = parameters.options();
		const taskFor: TaskFor = async (item, index) => {
			const options = optionsFor(index);
			return new Task(this, await connect(options), item, options, (name) =>
				parameters.get(name, index),
			);
		};
		if ('runAll' in operation) return await operation.runAll(this, taskFor);
		return await eachItem(
			this,
			async (item, index) => await operation.run(await taskFor(item, index)),
		);
	});
