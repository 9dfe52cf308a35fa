// The Assistants Trigger reads the lines that n8n streams to its webhook's response.
import { once } from 'node:events';
import { createServer } from 'node:http';

import { Relay } from '../../../lib/assistants/Relay';
import { divertStream } from '../../../lib/engine/divertStream';

test('where those lines have another form, the client gets an error', async () => {
	const server = createServer((_request, response) => {
		divertStream(response, (client) => new Relay(client));
		response.write('data: another form\n');
		response.end();
	});
	await once(server.listen(0, '127.0.0.1'), 'listening');
	const response = await fetch(`http://127.0.0.1:${server.address().port}`);
	const { error } = await response.json();
	server.close();
	expect(response.status).toBe(500);
	expect(error.message).toContain('n8n');
});
