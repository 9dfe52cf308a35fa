// A run with something of everything, for the picture of the run report.
import { setTimeout as sleep } from 'node:timers/promises';
import { fromTests, type Flow as Canvas, type StandIn, type Turn } from './test-support.ts';

const { call, fault, say } = fromTests('stand-in/index.js');
const { http } = fromTests('support/stockNodes.ts');
const { addLoop, Flow, fn, modelId } = fromTests('support/workflow.ts');

export const SAMPLE_QUESTION =
	'Where are my orders A-1001 and A-1002, and can I still return the first?';

function script({ turn, attempt }: Turn) {
	if (turn === 1) return ['A-1001', 'A-1002'].map((id) => call('find_order', { id }));
	if (turn === 3)
		return say(
			'A-1001 was delivered on Monday, and you can return it for 30 days. I could not find A-1002.',
		);
	return attempt === 1
		? fault.status(429, { message: 'Rate limit reached. Please try again in 300ms.' })
		: call('ask_expert', { question: 'How long can a delivered order be returned?' });
}

export function sampleFlow(server: StandIn): Canvas {
	server.model(script, { name: 'gpt-5.4', delayMs: 700 });
	server.model([say('For 30 days after delivery.')], { name: 'gpt-5.4-nano', delayMs: 500 });
	server.route('GET', '/orders/:id', async (_request, id) => {
		await sleep(400);
		return id === 'A-1001' ? { id, delivered: 'Monday' } : { error: 'There is no such order' };
	});
	const settings = { typeVersion: 2 };
	const expert = { model: modelId('gpt-5.4-nano'), message: '={{ $json.args.question }}' };
	return addLoop(new Flow(), {
		model: 'gpt-5.4',
		tools: {
			find_order: [http(`=${server.origin}/orders/{{ $json.args.id }}`)],
			ask_expert: [['responsesGeneration', expert, settings]],
		},
		functions: [fn('find_order', { id: 'string' }), fn('ask_expert', { question: 'string' })],
		parameters: { options: { runReport: true } },
		settings,
	});
}
