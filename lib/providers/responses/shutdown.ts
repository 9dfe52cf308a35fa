import { recordsIn, stringOr, type JsonRecord } from '../../input/values';
import type { Connection } from './connection';
import { ServerError, isOfKind } from '../errors/ServerError';

/** The day on which a listed model ends, where one is announced. */
export function shutdownOf(model: { shutdown_date?: unknown }) {
	const date = stringOr(model.shutdown_date).slice(0, 10);
	return date ? { date, hasEnded: Date.parse(date) <= Date.now() } : undefined;
}

/** Cached per connection, so that many items that fail this way list the models only once. */
const modelLists = new WeakMap<Connection, Promise<JsonRecord[]>>();

function listModelsOnce(connection: Connection): Promise<JsonRecord[]> {
	const signal = AbortSignal.timeout(10_000);
	const models =
		modelLists.get(connection) ??
		connection
			.sendOnce((client) => client.models.list({ signal }))
			.then(({ data }) => recordsIn(data))
			.catch(() => []);
	modelLists.set(connection, models);
	return models;
}

/** A server refuses a model that has ended like a mistyped one. Only its list of models tells which. */
export async function explainShutdown(
	connection: Connection,
	model: string,
	error: unknown,
): Promise<unknown> {
	const blamesModel = isOfKind(error, 'refused', 'not_found') && error.facts.param === 'model';
	if (!(blamesModel || isOfKind(error, 'model_missing', 'model_ended'))) return error;
	const shutdown = shutdownOf(
		(await listModelsOnce(connection)).find(({ id }) => id === model) ?? {},
	);
	if (!shutdown?.hasEnded) return error;
	const message = `The model '${model}' was shut down on ${shutdown.date}. The server says: ${error.facts.message}`;
	return new ServerError({ ...error.facts, message }, 'model_ended');
}
