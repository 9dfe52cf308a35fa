// The list of models is the first thing that a new credential is used for, so its errors must teach.
import { tryParseJson } from '../../input/json';
import { isList, recordOr, recordsIn, type JsonRecord } from '../../input/values';
import type { Incoming } from '../../http/send';
import type { ErrorKind } from '../errors/kinds';
import { parseErrorBody } from '../errors/readError';
import { withRetries } from '../errors/retry';
import { ServerError } from '../errors/ServerError';
import { toSetupProblem } from '../errors/setupAdvice';
import type { Connection } from './connection';

/** No ID or parameter is sent for the list, so whatever is refused or not found is the address. */
const WRONG_ADDRESS: ErrorKind[] = ['wrong_address', 'not_found', 'refused'];

async function readModels({ body }: Incoming): Promise<JsonRecord[]> {
	// An event stream holds its connection until it has been started and ended.
	if (!Buffer.isBuffer(body)) await body.next().finally(() => body.return(undefined));
	const json = Buffer.isBuffer(body) ? tryParseJson(body.toString()) : undefined;
	if (isList(json)) return recordsIn(json);
	const { object, data, error } = recordOr(json);
	// A server with no models may have null in `data`.
	if (isList(data) || object === 'list') return recordsIn(data);
	// Some servers report an error under status 200.
	if (error) throw new ServerError(parseErrorBody(json));
	throw new ServerError({ message: "The server's reply is not a list of models" }, 'wrong_address');
}

async function hasApiUnderV1(connection: Connection): Promise<boolean> {
	if (/\/v\d[^/]*$/.test(new URL(connection.baseUrl).pathname)) return false;
	return await connection.requestOnce({ path: '/v1/models' }, readModels).then(
		() => true,
		() => false,
	);
}

/** The server's models. It rejects with a fix for someone who is filling in the credential. */
export async function listModels(connection: Connection): Promise<JsonRecord[]> {
	try {
		const request = () => connection.requestOnce({ path: '/models' }, readModels);
		return await withRetries(request, { maxRetries: connection.maxRetries });
	} catch (error) {
		if (!(error instanceof ServerError)) throw error;
		const { facts, kind } = error;
		const cause = WRONG_ADDRESS.includes(kind) ? 'wrong_address' : kind;
		const lacksV1 = cause === 'wrong_address' && (await hasApiUnderV1(connection));
		throw toSetupProblem(facts, lacksV1 ? 'lacks_v1' : cause, connection);
	}
}
