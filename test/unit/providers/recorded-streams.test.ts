import { Readable } from 'node:stream';

import fc from 'fast-check';

import { createConnection } from '../../../lib/providers/responses/connection';
import { readEndpoint } from '../../../lib/http/endpoint';
import { createResponse } from '../../../lib/providers/responses/createResponse';
import { describeRecorded, eventsIn, recordedResponses, terminalOf } from '../../support/recorded';

async function receive(sse, sizes) {
	function* chunks() {
		const bytes = Buffer.from(sse);
		// Small chunks split characters and line ends. They grow, so that an image does not take long.
		for (let at = 0, count = 0; at < bytes.length; count++) {
			const size = sizes[count % sizes.length] * (1 + Math.floor(count / 500) ** 3);
			yield bytes.subarray(at, (at += size));
		}
	}
	const headers = { 'content-type': 'text/event-stream' };
	const transport = async () => ({ statusCode: 200, headers, body: Readable.from(chunks()) });
	const connection = await createConnection(transport, readEndpoint({}), {
		timeoutMs: 30_000,
		maxRetries: 0,
	});
	let text = '';
	const onText = async (delta) => void (text += delta);
	const response = await createResponse(
		connection,
		{},
		{ onText, background: 'off', deadlineSeconds: 1 },
	);
	return { response, text };
}

describeRecorded('a recorded stream', () => {
	const streams = () => recordedResponses().filter(({ response }) => response.sse);

	test('cut anywhere gives its terminal event and all its text', async () => {
		const whole = streams().filter(({ response }) => terminalOf(response.sse));
		expect(whole.length).toBeGreaterThan(20);
		for (const { sse } of whole.map(({ response }) => response)) {
			const deltas = eventsIn(sse).filter(({ type }) => type === 'response.output_text.delta');
			const isSame = fc.asyncProperty(
				fc.array(fc.integer({ min: 1, max: 300 }), { minLength: 1 }),
				async (sizes) => {
					const { response, text } = await receive(sse, sizes);
					expect(response).toEqual(terminalOf(sse));
					expect(text.replaceAll('\n', '')).toBe(
						deltas
							.map(({ delta }) => delta)
							.join('')
							.replaceAll('\n', ''),
					);
				},
			);
			await fc.assert(isSame, { seed: 7, numRuns: 4 });
		}
	});

	test('without its terminal event is a failure', async () => {
		for (const { response } of streams()) {
			const cut = response.sse.split(
				/^(?:event: response\.completed|data: \{.*"response\.completed")/m,
			)[0];
			await expect(receive(cut, [4096])).rejects.toThrow(
				'The stream ended before the response was complete',
			);
		}
	});
});
