// The server that plays other vendors, held against their recorded traffic.
import { eventsIn } from '../../support/recorded';
import { anthropic } from '../../vendors/anthropic';
import { gemini } from '../../vendors/gemini';
import { describeRecorded, recordedBy, recording } from '../../vendors/recorded';

/** The path and type of every field, except inside a call's own arguments. */
const shapeOf = (value, path = '') => {
	if (Array.isArray(value)) return value.flatMap((each) => shapeOf(each, `${path}[]`));
	if (typeof value !== 'object' || value === null || /\.(input|args)$/.test(path))
		return [`${path}: ${typeof value}`];
	return Object.entries(value).flatMap(([name, each]) => shapeOf(each, `${path}.${name}`));
};

const answer = {
	id: 1,
	text: 'Hello',
	calls: [{ id: 'a', name: 'f', arguments: '{"q":1}' }],
	usage: { input: 100, cached: 40, output: 20 },
};
const read = (wire, { path, body }) => wire.read(body, path, wire.modelOf?.(path));

describeRecorded('against recorded traffic', () => {
	// No recording has a hit in Gemini's cache.
	const UNRECORDED = ['.usageMetadata.cachedContentTokenCount: number'];

	test.each([
		['anthropic', anthropic],
		['gemini', gemini],
	])('%s takes every request that the vendor took, and replies in its form', (vendor, wire) => {
		const accepted = recordedBy(vendor).filter(({ response }) => response.status === 200);
		expect(accepted.length).toBeGreaterThan(15);
		for (const { request } of accepted) expect(read(wire, request).items).not.toEqual([]);

		const real = accepted.flatMap(({ response }) => response.body ?? eventsIn(response.sse));
		const known = new Set([...real.flatMap((body) => shapeOf(body)), ...UNRECORDED]);
		const ours = wire.reply(answer, { name: 'm', body: { thinking: { type: 'enabled' } } });
		expect(shapeOf(ours).filter((field) => !known.has(field))).toEqual([]);
	});

	test('a recorded request is refused once its signature is taken out', () => {
		const [, claude] = recording('anthropic', 'anthropic_tool_with_thinking');
		claude.request.body.messages[1].content.shift();
		expect(() => read(anthropic, claude.request)).toThrow('Expected `thinking`');

		const [, google] = recording('gemini', 'google_streaming_tool_call_thought_signature');
		delete google.request.body.contents[1].parts[0].thoughtSignature;
		expect(() => read(gemini, google.request)).toThrow('missing a thought_signature');
	});
});
