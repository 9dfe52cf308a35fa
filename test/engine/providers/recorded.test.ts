// Real servers' replies, played back to the Generation node.
import { useEngine } from '../../support/engine';
import { describeRecorded, recordedResponses, terminalOf } from '../../support/recorded';
import { ask, generation } from '../../support/workflow';

const engine = useEngine();

describeRecorded('every recorded', () => {
	async function playBack(replies, options = {}) {
		const prefix = `/recorded-${engine.server.requests.length}`;
		engine.server.route(
			'POST',
			`${prefix}/responses`,
			({ body }) => replies[Number(body.input[0].content)],
		);
		const flow = generation(
			'any',
			{ options: { maxRetries: 0, ...options } },
			{ onError: 'continueRegularOutput' },
		);
		const credential = { url: engine.server.origin + prefix };
		const run = await engine.run(flow, ask(...Object.keys(replies)), { credential });
		return run.items('Generation');
	}

	test('response is read correctly', async () => {
		const bodies = recordedResponses()
			.map(({ response }) => (response.sse ? terminalOf(response.sse) : response.body))
			.filter((body) => /^complete/.test(body?.status));
		expect(bodies.length).toBeGreaterThan(190);
		const items = await playBack(bodies.map((body) => ({ status: 200, body })));

		for (const [index, { id, output, usage }] of bodies.entries()) {
			const { json, binary = {} } = items[index];
			const ofType = (...types) => output.filter(({ type }) => types.includes(type));
			const said = ofType('message').filter(
				({ phase }) =>
					phase !== 'commentary' || !output.some((item) => item.phase === 'final_answer'),
			);
			const calls = ofType('function_call', 'tool_search_call').filter(
				({ execution }) => execution !== 'server',
			);
			const annotations = ofType('message').flatMap(({ content }) =>
				content.flatMap((part) => part.annotations ?? []),
			);
			expect(json).toMatchObject({
				response_id: id,
				text: said
					.map(({ content }) => content.map(({ text }) => text).join(''))
					.filter(Boolean)
					.join('\n\n'),
				has_tool_call: calls.length > 0,
				stop_reason: calls.length > 0 ? 'tool_calls' : 'completed',
				usage: { total_tokens: usage?.total_tokens ?? 0 },
			});
			expect((json.tool_calls ?? []).map(({ call_id, args }) => [call_id, args])).toEqual(
				calls.map((call) => [
					call.call_id,
					typeof call.arguments === 'string' ? JSON.parse(call.arguments) : call.arguments,
				]),
			);
			expect(json.citations ?? []).toEqual(annotations);
			expect(Object.keys(binary)).toHaveLength(ofType('image_generation_call').length);
		}
	});

	test("refusal keeps the server's message and status", async () => {
		const refusals = recordedResponses()
			.filter(({ response }) => response.status >= 400)
			.map(({ response: { status, body, text } }) => ({ status, body: body ?? JSON.parse(text) }));
		expect(refusals.length).toBeGreaterThan(4);
		expect((await playBack(refusals)).map(({ json }) => json)).toMatchObject(
			refusals.map(({ status, body }) => ({ error: body.error.message, details: { status } })),
		);
	});
});
