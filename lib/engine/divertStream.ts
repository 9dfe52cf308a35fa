// A webhook that streams gets n8n's own lines of JSON, one for each write, and is ended with the execution.
import type { ServerResponse } from 'node:http';

import type { ClientConnection, Relay } from '../assistants/Relay';

/** Gives those lines to a relay, which alone writes to the caller. */
export function divertStream(
	response: ServerResponse,
	relayFor: (client: ClientConnection) => Relay,
): void {
	const [write, end] = [response.write.bind(response), response.end.bind(response)];
	const relay = relayFor({
		begin: (status, headers) => response.writeHead(status, headers),
		write: (text) => write(text),
		end: (text) => end(text),
	});
	Object.assign(response, {
		write(line: unknown) {
			relay.take(String(line));
			return true;
		},
		end() {
			relay.close();
			return response;
		},
	});
}
