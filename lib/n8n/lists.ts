import type {
	ILoadOptionsFunctions,
	INodeListSearchItems,
	INodeListSearchResult,
	INodePropertyOptions,
} from 'n8n-workflow';
import type OpenAI from 'openai';

import { readId } from '../input/values';
import { shutdownOf } from '../providers/responses/shutdown';
import { connector } from './connect';
import { failureOf, nodeError } from './errors';

/** The API cannot search by name, so a list reads entries until this many match. */
const MAX_MATCHES = 500;

async function search<T>(
	context: ILoadOptionsFunctions,
	filter: string | undefined,
	list: (client: OpenAI) => AsyncIterable<T>,
	describe: (entry: T) => { name: string; value: string },
): Promise<INodeListSearchItems[]> {
	const wanted = readId(filter).toLowerCase();
	try {
		const connection = await connector(context)({ timeout: 30, maxRetries: 1 });
		return await connection.send(async (client) => {
			const matches = [];
			for await (const entry of list(client)) {
				const match = describe(entry);
				if (`${match.name} ${match.value}`.toLowerCase().includes(wanted)) matches.push(match);
				if (matches.length === MAX_MATCHES) break;
			}
			return matches;
		});
	} catch (error) {
		throw nodeError(context, failureOf(error));
	}
}

export async function searchModels(
	this: ILoadOptionsFunctions,
	filter?: string,
): Promise<INodeListSearchResult> {
	const models = await search(
		this,
		filter,
		(client) => client.models.list(),
		(model) => {
			const shutdown = shutdownOf(model);
			const note = shutdown ? ` (${shutdown.hasEnded ? 'ended' : 'ends'} ${shutdown.date})` : '';
			return { name: model.id + note, value: model.id };
		},
	);
	return { results: models.sort((a, b) => a.name.localeCompare(b.name)) };
}

export async function searchFiles(
	this: ILoadOptionsFunctions,
	filter?: string,
): Promise<INodeListSearchResult> {
	return {
		results: await search(
			this,
			filter,
			(client) => client.files.list(),
			({ id, filename }) => ({ name: filename, value: id }),
		),
	};
}

export async function searchVectorStores(
	this: ILoadOptionsFunctions,
	filter?: string,
): Promise<INodeListSearchResult> {
	return {
		results: await search(
			this,
			filter,
			(client) => client.vectorStores.list({ limit: 100 }),
			({ id, name }) => ({ name: name || id, value: id }),
		),
	};
}

export async function listVectorStores(
	this: ILoadOptionsFunctions,
): Promise<INodePropertyOptions[]> {
	return (await searchVectorStores.call(this)).results;
}

export async function listFiles(this: ILoadOptionsFunctions): Promise<INodePropertyOptions[]> {
	return (await searchFiles.call(this)).results;
}
