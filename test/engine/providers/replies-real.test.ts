// Replies of xAI, Azure and LM Studio, played back to both model nodes.
import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';

import { useEngine } from '../../support/engine';
import { tool } from '../../support/engineNodes';
import { message, response, serve, sse, useReplies } from '../../support/rawServer';
import { loop } from '../../support/workflow';
import { describeWithShared, sharedPath } from '../../support/sharedData';

const FOLDER = sharedPath('real/replies');
const files = existsSync(FOLDER)
	? readdirSync(FOLDER, { recursive: true }).filter((file) => /\.(json|txt)$/.test(file))
	: [];
const engine = useEngine();
const { generate } = useReplies(engine);

/** A file's replies, each with the response that it ends on. A stream's file may hold several turns. */
function repliesIn(file) {
	const text = readFileSync(join(FOLDER, file), 'utf8');
	if (file.endsWith('.json')) return [{ reply: JSON.parse(text), last: JSON.parse(text) }];
	const turns = [];
	for (const event of text
		.trim()
		.split('\n')
		.map((line) => JSON.parse(line))) {
		if (event.type === 'response.created') turns.push([]);
		turns.at(-1).push(event);
	}
	return turns.map((events) => ({ reply: sse(events), last: events.at(-1).response }));
}

function meaningOf({ output }) {
	const ofType = (type) => output.filter((item) => item.type === type);
	const parts = ofType('message').flatMap(({ content }) => content);
	return {
		text: parts.map((part) => part.text).join(''),
		citations: parts.flatMap(({ annotations }) => annotations),
		args: ofType('function_call').map((call) => JSON.parse(call.arguments)),
		names: ofType('function_call').map(({ name }) => name),
		images: ofType('image_generation_call').length,
	};
}

describeWithShared('real/replies', 'the real reply', () => {
	describe.each(files.length > 0 ? files : ['none'])('%s', (file) => {
		test.each([false, true])('is read by Generation, with streaming %s', async (streaming) => {
			for (const { reply, last } of repliesIn(file)) {
				const { text, citations, args, images } = meaningOf(last);
				const { result, run, chat, requests } = await generate([reply], { streaming });
				expect(run.error ?? result).toMatchObject({
					text,
					stop_reason: args.length > 0 ? 'tool_calls' : 'completed',
					usage: { total_tokens: last.usage.total_tokens },
				});
				expect([
					result.citations ?? [],
					(result.tool_calls ?? []).map((call) => call.args),
				]).toEqual([citations, args]);
				expect(Object.keys(run.items('Generation')[0].binary ?? {})).toHaveLength(images);
				expect([chat, requests.length]).toEqual([streaming ? text : '', 1]);
			}
		});

		test('takes a loop to its answer', async () => {
			const turns = repliesIn(file);
			const meanings = turns.map(({ last }) => meaningOf(last));
			const name = meanings[0].names[0] ?? 'unused';
			const { url } = serve(engine.server, [
				...turns.map(({ reply }) => reply),
				response(message('Fine')),
			]);
			const functions = [
				{ name, define: 'schema', schema: '{"type":"object","additionalProperties":true}' },
			];
			const flow = loop({ model: 'any', tools: { [name]: tool(() => ({ ok: 1 })) }, functions });
			const run = await engine.run(flow, undefined, { credential: { url } });
			const { text, args } = meanings.at(-1);
			expect(run.error ?? run.json('Agent')).toMatchObject([
				{ text: args.length > 0 ? 'Fine' : text, stop_reason: 'completed' },
			]);
			expect(run.json('Agent', 2).map((call) => call.args)).toEqual(
				meanings.flatMap((each) => each.args),
			);
		});
	});
});
