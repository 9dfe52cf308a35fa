import { startStandIn } from '../../stand-in';
import { ask, withCredentials } from '../../support/workflow';
import { post } from './client';
import { openEditor } from './editor';
import { connect } from './n8n';

/** Tells a run's next pause from the one at which it stopped at that time. */
const pausedSince = (stoppedAt) => (run) =>
	run.status === 'waiting' && run.execution.stoppedAt !== stoppedAt;

/** Gives a test file the suite's n8n, a stand-in server, and credentials that join the two. */
export function useN8n(open = connect) {
	const suite = {
		n8n: undefined,
		server: undefined,
		credentials: undefined,
		deploy: (flow) => suite.n8n.deploy(withCredentials(flow, suite.credentials)),
		run: async (flow, items = ask('Hello'), options?) =>
			(await suite.deploy(flow)).run(items, options),
		/** Runs to the end, and answers each pause with `reply(run)`. */
		async finish(id, reply = () => ({})) {
			let run = await suite.n8n.execution(id, { until: pausedSince(undefined) });
			while (run.status === 'waiting') {
				await suite.resume(run, reply(run));
				run = await suite.n8n.execution(id, { until: pausedSince(run.execution.stoppedAt) });
			}
			return run;
		},
		/** Calls the webhook of the Wait node at which a run has paused. */
		async resume(run, body = {}) {
			const signature = run.execution.data.resumeToken;
			const url = `${suite.n8n.url}/webhook-waiting/${run.id}?signature=${signature}`;
			const reply = await post(url, body);
			if (!reply.ok) throw new Error(`Resuming gave ${reply.status}: ${await reply.text()}`);
		},
	};
	beforeAll(async () => {
		// One after the other, so that what did start is closed when the rest fails.
		suite.server = await startStandIn();
		suite.n8n = await open();
		const data = { url: suite.server.url, apiKey: suite.server.apiKey };
		suite.credentials = {
			responsesApi: await suite.n8n.credential('responsesApi', data),
			openAiApi: await suite.n8n.credential('openAiApi', data),
		};
	}, 600_000);
	afterAll(async () => {
		await suite.n8n?.close?.();
		await suite.server?.close();
	});
	return suite;
}

/** Like `useN8n`, with the editor open in Chromium. */
export function useEditor() {
	const suite = useN8n();
	beforeAll(async () => {
		suite.editor = await openEditor(suite.n8n, { height: 1100 });
	});
	afterAll(() => suite.editor?.close());
	return suite;
}
