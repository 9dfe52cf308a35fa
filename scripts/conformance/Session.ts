import { Problem } from '../../lib/input/problem';
import { stringOr, type JsonRecord } from '../../lib/input/values';
import {
	createConnection,
	type Connection,
	type RawRequest,
} from '../../lib/providers/responses/connection';
import type { Endpoint } from '../../lib/http/endpoint';
import type { Incoming, Transport } from '../../lib/http/send';
import { keptTransport } from '../../lib/http/keptTransport';

/** The most items that a check's conversation is searched for, to delete them. */
const MAX_ITEMS = 10;
const MAX_RESPONSES = 4;

/** Two stored loops of two responses, and a conversation: its list of items, those, and itself. */
export const CLEANUP_REQUESTS = MAX_RESPONSES + MAX_ITEMS + 2;

/** One run against a server: what it may still send, and what it has stored there. */
export class Session {
	/** Turned off for the later checks once the server has refused `include`. */
	keepReasoning = true;
	sent = 0;
	readonly conversations = new Set<string>();
	private readonly responses = new Set<string>();
	private allowed = 0;

	constructor(
		private readonly endpoint: Endpoint,
		readonly model: string,
		private readonly signal?: AbortSignal,
	) {}

	/** A connection for `requests` more requests and no more, so that the announced number holds. */
	async connect(requests: number, { despiteStop = false } = {}): Promise<Connection> {
		this.allowed = this.sent + requests;
		const send = keptTransport({ check: async () => {} });
		const transport: Transport = async (request) => {
			if (this.sent === this.allowed)
				throw new Problem(`It took more than ${requests} requests`, 'Run it again.');
			this.sent++;
			return await send(request);
		};
		const connection = await createConnection(
			transport,
			this.endpoint,
			despiteStop ? { timeoutMs: 15_000, maxRetries: 0 } : { timeoutMs: 180_000, maxRetries: 1 },
			despiteStop ? undefined : this.signal,
		);
		// A stored response is noted as it arrives, since one that is then refused must be deleted too.
		const requestOnce = async <T>(request: RawRequest, read: (reply: Incoming) => Promise<T>) => {
			const reply = await connection.requestOnce(request, read);
			const { id, store } = reply as JsonRecord;
			if (request.json?.store && store !== false && id) this.responses.add(stringOr(id));
			return reply;
		};
		return { ...connection, requestOnce };
	}

	/** Deletes what was stored, and gives the IDs of what could not be. */
	async cleanUp(): Promise<string[]> {
		const connection = await this.connect(CLEANUP_REQUESTS, { despiteStop: true });
		const left: string[] = [];
		const attempt = (id: string, call: Parameters<Connection['send']>[0]) =>
			connection.send(call).catch(() => left.push(id));
		for (const id of this.conversations) {
			// Deleting a conversation leaves its items behind.
			await attempt(`the items of ${id}`, async ({ conversations: { items } }) => {
				for (const item of (await items.list(id, { limit: MAX_ITEMS })).data)
					await items.delete(stringOr(item.id), { conversation_id: id });
			});
			await attempt(id, (client) => client.conversations.delete(id));
		}
		for (const id of this.responses) await attempt(id, (client) => client.responses.delete(id));
		return left;
	}
}
