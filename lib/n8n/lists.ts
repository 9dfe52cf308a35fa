import type { ILoadOptionsFunctions, INodePropertyOptions } from 'n8n-workflow';
import type OpenAI from 'openai';

import { readId } from '../input/values';
import { shutdownOf } from '../providers/responses/shutdown';
import { createConnector } from './connect';
import { toFailure, nodeError } from './errors';

/** The API cannot search by name, so a list reads entries until this many match. */
const MAX_MATCHES = 500;

/** A `listSearch` method for a resource locator. */
function createListSearch<T>(
	list: (client: OpenAI) => AsyncIterable<T>,
	describe: (entry: T) => { name: string; value: string },
) {
	return async function (this: ILoadOptionsFunctions, filter?: string) {
		const wanted = readId(filter).toLowerCase();
		try {
			const connection = await createConnector(this)({ timeout: 30, maxRetries: 1 });
			return await connection.send(async (client) => {
				const results = [];
				for await (const entry of list(client)) {
					const match = describe(entry);
					if (`${match.name} ${match.value}`.toLowerCase().includes(wanted)) results.push(match);
					if (results.length === MAX_MATCHES) break;
				}
				return { results };
			});
		} catch (error) {
			throw nodeError(this, toFailure(error));
		}
	};
}

const searchModelsUnsorted = createListSearch(
	(client) => client.models.list(),
	(model) => {
		const shutdown = shutdownOf(model);
		if (!shutdown) return { name: model.id, value: model.id };
		const verb = shutdown.hasEnded ? 'ended' : 'ends';
		return { name: `${model.id} (${verb} ${shutdown.date})`, value: model.id };
	},
);

export async function searchModels(this: ILoadOptionsFunctions, filter?: string) {
	const { results } = await searchModelsUnsorted.call(this, filter);
	return { results: results.sort((a, b) => a.name.localeCompare(b.name)) };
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
