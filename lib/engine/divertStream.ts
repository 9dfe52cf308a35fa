// n8n writes a line of JSON to a streaming webhook's response for each chunk (workflow-runner.ts), and ends
// that response with the execution (active-executions.ts).
import type { ServerResponse } from 'node:http';

import type { ClientConnection, Relay } from '../assistants/Relay';

/** Gives those lines to a relay, which alone writes to the caller. */
export function divertStream(
	response: ServerResponse,
	relayFor: (client: ClientConnection) => Relay,
): void {
	const write = response.write.bind(response);
	const end = response.end.bind(response);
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
