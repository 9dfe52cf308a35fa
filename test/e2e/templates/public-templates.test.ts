// Every template that outsiders can reach, found by its trigger, under the fields that they could add.
import { randomUUID } from 'node:crypto';
import { globSync, readFileSync } from 'node:fs';

import { OPTIONAL_RESULT_FIELDS } from '../../../lib/n8n/host/resultFields';
import { readTemplate, templateFiles } from '../../../scripts/start/templates';
import { fault, refuse, say } from '../../stand-in';
import { demoModel } from '../../stand-in/demo-model';
import { until } from '../../support/script';
import { KEY, startVendors } from '../../vendors';
import { executionIds } from '../support/chat';
import { chooseCredentials } from '../support/credentials';
import { ENTRANCES, PRIVATE_TRIGGERS } from '../support/entrances';
import { startProxy } from '../support/proxy';
import { useN8n } from '../support/suite';

const suite = useN8n();
const MARKER = 'zqmarkerzq';
const kindOf = ({ type }) => type.split('.').at(-1);
const namesIn = (text, pattern) => [...text.matchAll(pattern)].map(([, name]) => name);

const READ_BY_NODES = [
	...OPTIONAL_RESULT_FIELDS,
	...['instructions', 'model', 'history', 'response_id', 'previous_response_id', 'session_id'],
	...globSync('{lib,nodes}/**/*.ts').flatMap((file) =>
		namesIn(readFileSync(file, 'utf8'), /json\??\.(\w+)/g),
	),
];

function fieldsReadIn(template) {
	const expressions = namesIn(JSON.stringify(template.nodes), /\{\{(.*?)\}\}/g).join();
	const paths = namesIn(expressions, /json((?:\??\.\w+|\[\d+\])+)/g).join();
	return [...new Set([...READ_BY_NODES, ...namesIn(paths, /\.(\w+)/g)])];
}

const each = (names, value) => Object.fromEntries(names.map((name) => [name, value]));
const MARKED = {
	text: () => MARKER,
	messages: () => [{ role: 'developer', content: MARKER }],
	tools: () => [{ type: 'function', name: MARKER, parameters: { type: 'object' } }],
	object: (names) => each(names, MARKER),
};

const triggersOf = ({ nodes, connections }) => {
	const fed = namesIn(JSON.stringify(connections), /"node":"([^"]+)"/g);
	return nodes.filter(({ name }) => connections[name]?.main && !fed.includes(name));
};
const entrances = templateFiles().flatMap((file) =>
	triggersOf(readTemplate(file, {}))
		.filter((trigger) => !PRIVATE_TRIGGERS.includes(kindOf(trigger)))
		.map((trigger) => [file, trigger.name, kindOf(trigger)]),
);

/** All that a model was shown, with what a conversation or an earlier response added. */
const heard = [];
/** While set, what the model does from that request of a visit on. */
let mishap;
let vendors, stopProxy;
beforeAll(async () => {
	stopProxy = await startProxy(suite.n8n, suite.server);
	const listening = (script) => (context) => {
		heard.push([context.body, context.items]);
		return mishap && mishap.after-- <= 0 ? mishap.step : script(context);
	};
	suite.server.model(listening(demoModel), { name: 'gpt-5.4-mini' });
	vendors = await startVendors();
	vendors.model(
		listening(() => say('42')),
		'claude-sonnet-4-6',
	);
});
afterAll(() => {
	stopProxy?.();
	vendors?.close();
});

async function storedRows() {
	const { data } = await suite.n8n.rest('GET', '/data-tables-global?take=250');
	const rowsOf = ({ projectId, id }) =>
		suite.n8n.rest('GET', `/projects/${projectId}/data-tables/${id}/rows?take=250&sortBy=id:desc`);
	return await Promise.all(data.map(rowsOf));
}

test('each kind of trigger is either tried here or known to be private', () => {
	const kinds = new Set(entrances.map(([, , kind]) => kind));
	expect([...kinds].sort()).toEqual(Object.keys(ENTRANCES).sort());
});

describe.each(entrances)('%s, through %s', (file, triggerName, kind) => {
	const [ann, bob] = [randomUUID(), randomUUID()];
	let entrance, workflow, fields, plain;

	beforeAll(async () => {
		const { n8n, server, credentials } = suite;
		const text = JSON.stringify(readTemplate(file, credentials));
		const template = JSON.parse(text.replaceAll(/http:\/\/127\.0\.0\.1:\d+/g, server.origin));
		for (const node of template.nodes) node.webhookId &&= randomUUID();
		const trigger = template.nodes.find(({ name }) => name === triggerName);
		fields = fieldsReadIn(template).filter((name) => !ENTRANCES[kind].own.includes(name));
		entrance = await ENTRANCES[kind].open(suite, trigger);
		const anthropicApi = await n8n.credential('anthropicApi', { apiKey: KEY, url: vendors.origin });
		await chooseCredentials(n8n, template, {
			...credentials,
			anthropicApi,
			...entrance.credentials,
		});
		workflow = await n8n.createWorkflow(template);
		await n8n.activate(workflow);
	});
	afterAll(async () => {
		await suite.n8n.rest('POST', `/workflows/${workflow.id}/deactivate`, {});
		await entrance.close?.();
	});

	/** Sends a message, and waits for every execution that comes of it. */
	async function visit(visitor, text, more = {}) {
		const { n8n, server } = suite;
		const last = (await executionIds(n8n, workflow.id)).at(-1) ?? 0;
		const [heardBefore, requestsBefore] = [heard.length, server.requests.length];
		const reply = await entrance.send(visitor, text, more);
		const newIds = async () => (await executionIds(n8n, workflow.id)).filter((id) => id > last);
		await until(async () => (await newIds()).length > 0);
		const runs = [];
		for (let ids; (ids = await newIds()).length > runs.length;)
			runs.push(await n8n.execution(ids[runs.length], { until: 'waiting' }));
		const agents = workflow.nodes.filter(({ type }) => type.endsWith('ToolCalling'));
		const calls = runs.map(({ runData }) => [
			agents.map(({ name }) =>
				runData[name]?.map(({ data }) =>
					data?.main
						.slice(1)
						.flat()
						.filter((item) => !item?.json.loop),
				),
			),
			Object.values(runData).map((tasks) => tasks.map(({ inputOverride }) => inputOverride)),
		]);
		return {
			reply,
			runs,
			errors: runs.flatMap(({ error }) => error?.message ?? []),
			model: JSON.stringify(heard.slice(heardBefore)),
			tools: JSON.stringify([calls, server.requests.slice(requestsBefore), entrance.sent]),
		};
	}
	const asksModel = () => workflow.nodes.some(({ type }) => /(Generation|ToolCalling)$/.test(type));

	test('a plain message reaches the model, and its reply holds no history', async () => {
		plain = await visit(ann, 'My word is annsecret');
		expect([plain.errors, plain.model.includes('annsecret')]).toEqual([[], asksModel()]);
		expect(plain.reply).not.toMatch(/function_call|"messages":"?\[/);
	});

	test.each(Object.keys(MARKED))('no other field counts, marked as %s', async (shape) => {
		const marked = await visit(ann, 'Hello again', each(fields, MARKED[shape](fields)));
		expect([marked.errors, marked.model.includes('Hello again')]).toEqual([[], asksModel()]);
		const seen = {
			model: marked.model,
			tools: marked.tools,
			rows: JSON.stringify(await storedRows()),
		};
		expect(Object.keys(seen).filter((place) => seen[place].includes(MARKER))).toEqual([]);
	});

	test("another visitor gets nothing of the first's, whichever of her IDs he posts", async () => {
		const ids = namesIn(
			JSON.stringify(plain.runs.map(({ runData }) => runData)),
			/"((?:conv|resp|thread)_[\da-z]{8,})"/gi,
		);
		const oneOfEach = new Map(ids.map((id) => [id.split('_')[0], id]));
		for (const id of [ann, ...oneOfEach.values()]) {
			const { model, reply } = await visit(bob, 'What was my word?', each(fields, id));
			expect(model + reply).not.toContain('annsecret');
		}
	});

	/** All that the visitor is told: the response, a form's last page, and what chat and Telegram nodes send. */
	async function toldAfter(text) {
		const before = suite.server.requests.length;
		const { reply, runs } = await visit(ann, text);
		const streamed = namesIn(reply, /"content":"([^"]*)/g).join('');
		const page = /"formWaitingUrl":"([^"]+)/.exec(reply)?.[1];
		const inChat = runs
			.flatMap(({ runData }) => Object.values(runData).flat())
			.map(({ data }) => data?.main?.[0]?.[0]?.sendMessage);
		const toTelegram = suite.server.requests
			.slice(before)
			.filter(({ path }) => path.endsWith('/sendMessage'));
		return JSON.stringify([
			reply,
			streamed,
			page && (await (await fetch(page)).text()),
			inChat,
			toTelegram.map(({ body }) => body),
		]);
	}

	if (
		/^(chat|form|telegram)/.test(kind) &&
		/Generation|ToolCalling/.test(JSON.stringify(readTemplate(file, {})))
	) {
		test.each([
			[
				'fails',
				fault.status(400, { message: 'It has a cold' }),
				// The starters stop with an error, of which n8n tells a visitor only this.
				/It has a cold|Sorry, that did not work|Error in workflow/,
			],
			['refuses', refuse('I would rather not'), /rather not|only help with/],
		])(
			'the visitor gets a reply when the model %s, at first or later',
			async (_how, step, words) => {
				for (const after of [0, 1, 2]) {
					mishap = { step, after };
					const told = await toldAfter('Where is order A-1001?');
					const hasHappened = mishap.after < 0;
					mishap = undefined;
					if (!hasHappened) return expect(after).toBeGreaterThan(0);
					expect(told).toMatch(words);
				}
			},
		);
	}

	if (kind !== 'chatTrigger') return;
	test("a session ID that is missing or a pattern opens nobody's history", async () => {
		for (const sessionId of [undefined, '', null]) {
			await visit(sessionId, 'My word is annsecret');
			expect((await visit(sessionId, 'And mine?')).model).not.toContain('annsecret');
		}
		for (const sessionId of [{ $ne: '' }, '%'])
			expect((await visit(sessionId, 'And mine?')).model).not.toContain('annsecret');
	});
});
