import { say } from '../stand-in';
import { inSequence, resources } from './resources';
import { generation } from './workflow';

/** What the tests of batches do again and again, on an engine of `useEngine`. */
export function batchesOn(engine) {
	const CONTINUE = { onError: 'continueRegularOutput' };
	const echo = ({ userText }) => say(`Re: ${userText}`);
	const echoing = () => engine.server.model(echo);
	const batching = (model, { options, ...parameters } = {}, settings?) =>
		generation(model, { ...parameters, options: { batch: true, ...options } }, settings);

	/** Runs `flow`, and gives the batches that it made beside the run. */
	async function submit(flow, items?) {
		const before = engine.server.batches().length;
		const run = await engine.run(flow, items);
		return { run, output: run.json('Generation'), made: engine.server.batches().slice(before) };
	}

	async function operate(operation, input, parameters = {}, settings?) {
		const flow = inSequence({ Batch: resources('batch', operation, parameters, settings) });
		const run = await engine.run(
			flow,
			input.map((json) => ({ json })),
		);
		return { error: run.error, items: run.items('Batch'), json: run.json('Batch') };
	}

	async function resultsOf(flow, items?, { ending, ...parameters } = {}) {
		const { run, output, made } = await submit(flow, items);
		expect(run.error).toBeUndefined();
		for (const { id } of made) await engine.server.endBatch(id, ending);
		return await operate('getResults', output, parameters);
	}

	async function withFault(interceptor, work) {
		const stop = engine.server.intercept(interceptor);
		return await work().finally(stop);
	}
	const isCreate = ({ method, path }) => method === 'POST' && path === '/v1/batches';

	return { CONTINUE, echo, echoing, batching, submit, operate, resultsOf, withFault, isCreate };
}
