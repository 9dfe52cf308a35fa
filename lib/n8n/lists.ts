import { NodeApiError, type ILoadOptionsFunctions, type INodePropertyOptions } from 'n8n-workflow';
import type OpenAI from 'openai';

import { readId, type JsonRecord } from '../input/values';
import type { Connection } from '../providers/responses/connection';
import { listModels } from '../providers/responses/listModels';
import { mayWriteText } from '../providers/responses/modelKinds';
import { shutdownOf } from '../providers/responses/shutdown';
import { createConnector } from './connect';
import { toFailure } from './errors';

interface ListEntry {
	name: string;
	value: string;
}

/** The API cannot search by name, so a list reads entries until this many match. */
const MAX_MATCHES = 500;

const matches = ({ name, value }: ListEntry, filter?: string) =>
	`${name} ${value}`.toLowerCase().includes(readId(filter).toLowerCase());

/** Of any error but a `NodeApiError`, n8n gives the editor only the message (response-helper.ts). */
function toListError(context: ILoadOptionsFunctions, thrown: unknown): NodeApiError {
	const { message, fix, details } = toFailure(thrown);
	// For 401 and 403 the editor adds a link to the credential.
	const httpCode = Number(details.status) >= 400 ? String(details.status) : undefined;
	const error = new NodeApiError(context.getNode(), {}, { message, description: fix, httpCode });
	// n8n swaps a message that holds a socket code for a stock sentence, which loses the cause.
	error.message = message;
	return error;
}

async function withConnection<T>(
	context: ILoadOptionsFunctions,
	work: (connection: Connection) => Promise<T>,
): Promise<T> {
	try {
		return await work(await createConnector(context)({ timeout: 30, maxRetries: 1 }));
	} catch (error) {
		throw toListError(context, error);
	}
}

/** A `listSearch` method for a resource locator. */
function createListSearch<T>(
	list: (client: OpenAI) => AsyncIterable<T>,
	describe: (entry: T) => ListEntry,
) {
	return async function (this: ILoadOptionsFunctions, filter?: string) {
		const search = async (client: OpenAI) => {
			const results = [];
			for await (const entry of list(client)) {
				const described = describe(entry);
				if (matches(described, filter)) results.push(described);
				if (results.length === MAX_MATCHES) break;
			}
			return { results };
		};
		return await withConnection(this, (connection) => connection.send(search));
	};
}

function describeModel(model: JsonRecord): ListEntry {
	const id = readId(model.id);
	const shutdown = shutdownOf(model);
	if (!shutdown) return { name: id, value: id };
	const verb = shutdown.hasEnded ? 'ended' : 'ends';
	return { name: `${id} (${verb} ${shutdown.date})`, value: id };
}

export async function searchModels(this: ILoadOptionsFunctions, filter?: string) {
	const results = (await withConnection(this, listModels))
		.map(describeModel)
		.filter((entry) => entry.value && mayWriteText(entry.value) && matches(entry, filter))
		.sort((a, b) => a.name.localeCompare(b.name));
	return { results };
}

export const searchFiles = createListSearch(
	(client) => client.files.list(),
	({ id, filename }) => ({ name: filename, value: id }),
);

export const searchVectorStores = createListSearch(
	(client) => client.vectorStores.list({ limit: 100 }),
	({ id, name }) => ({ name: name || id, value: id }),
);

export async function listVectorStores(
	this: ILoadOptionsFunctions,
): Promise<INodePropertyOptions[]> {
	return (await searchVectorStores.call(this)).results;
}

export async function listFiles(this: ILoadOptionsFunctions): Promise<INodePropertyOptions[]> {
	return (await searchFiles.call(this)).results;
}
