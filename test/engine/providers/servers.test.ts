// Compatible servers, as the stand-in imitates them.
import { call, fault, say } from '../../stand-in';
import { useEngine } from '../../support/engine';
import { tool } from '../../support/engineNodes';
import { report, reported } from '../../support/script';
import { fn, generation, loop } from '../../support/workflow';

function server(flavor, options = {}) {
	const engine = useEngine({ flavor, ...options });
	const run = (parameters = {}, credential = {}) => {
		const model = engine.server.model([call('a', {}, { callId: 'opaque/'.repeat(9) }), report], {
			reasoning: false,
		});
		const flow = loop({
			model,
			tools: { a: tool(() => ({ ok: 1 })) },
			functions: [fn('a')],
			parameters,
		});
		return engine.run(flow, undefined, { credential });
	};
	return Object.assign(run, { engine });
}
const works = (run) => expect(run.error ?? reported(run)).toEqual([[{ ok: 1 }]]);

describe('Azure', () => {
	const run = server('azure');
	test('works with the api-key header, and says so without', async () => {
		works(await run({ state: 'previousResponse' }, { authStyle: 'apiKey' }));
		expect((await run()).error.description).toContain('api-key');
	});
});

describe('OCI', () => {
	const run = server('oci');
	test('works with a project, and asks for one without', async () => {
		works(await run({ state: 'conversation' }, { projectId: 'ocid1.project' }));
		expect((await run()).error.description).toContain("'Project ID'");
	});
});

describe('OpenRouter', () => {
	const run = server('openrouter');
	test('works with replay, and points there from server state', async () => {
		works(await run());
		for (const state of ['previousResponse', 'conversation'])
			expect((await run({ state })).error.description).toContain(
				"Set 'Memory' to 'In the Workflow'",
			);
	});
});

describe('Ollama', () => {
	const run = server('ollama', { apiKey: null });
	test('needs no key, and is caught ignoring the previous response', async () => {
		works(await run());
		run.engine.server.model(({ items }) => (items[0].role ? call('a', {}) : say('Who are you?')), {
			name: 'llama',
		});
		const chained = await run({
			state: 'previousResponse',
			model: { __rl: true, mode: 'id', value: 'llama' },
		});
		expect(chained.error.message).toContain("ignored 'previous_response_id'");
	});
});

describe('LM Studio', () => {
	const run = server('lmstudio');
	test('gets properties for a function without any, and its string errors are read', async () => {
		works(await run());
		expect((await run({}, { apiKey: '' })).error.message).toBe(
			'Missing bearer or basic authentication in header',
		);
	});
});

describe("a server that refuses 'include'", () => {
	const run = server('noInclude');
	test('works with the switch that its error names', async () => {
		expect((await run()).error.description).toContain("'Keep Encrypted Reasoning'");
		works(await run({ options: { keepReasoning: false } }));
	});
});

describe('a server without the Responses API', () => {
	const run = server('noResponses');
	test('is shown with the URL that was called', async () => {
		expect((await run()).error.description).toMatch(
			new RegExp(`'Base URL'.*${run.engine.server.url}/responses`),
		);
	});
});

describe('a gateway', () => {
	const engine = useEngine();
	test.each([200, 403])(
		'that answers %i with a page is named, without the markup',
		async (status) => {
			const { error } = await engine.run(generation(engine.server.model([fault.html(status)])));
			expect(error.message).toMatch(
				new RegExp(`^The server sent a web page in place of an answer: ${status} \\w+$`),
			);
		},
	);
});
