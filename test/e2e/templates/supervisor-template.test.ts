// The supervisor template, unchanged: two loops inside a third, one of them on Anthropic's sub-node.
import { readTemplate } from '../../../scripts/start/templates';
import { call, say } from '../../stand-in';
import { recall } from '../../support/script';
import { chooseCredentials } from '../support/credentials';
import { useVendors } from '../support/subNodes';
import { useN8n } from '../support/suite';

const suite = useN8n();
const vendors = useVendors(suite);

test('each question gets its own specialist and answer, and the supervisor remembers', async () => {
	const { n8n } = suite;
	const supervisor = [
		[
			call('ask_orders', { question: 'A-1' }),
			call('ask_maths', { question: '126/3' }),
			call('ask_orders', { question: 'A-2' }),
			call('ask_maths', { question: '2*4' }),
		],
		({ results }) => say(results.map(({ value }) => value).join(', ')),
	];
	const orders = [
		({ userText }) => call('find_order', { order_id: userText }),
		({ results: [{ value }] }) => say(`${value.order_id} cost ${value.total_dollars}`),
	];
	suite.server.model(
		(context) => {
			if (context.userText === 'again') return recall(context);
			const step = (context.body.tools[0].name === 'find_order' ? orders : supervisor)[
				context.turn - 1
			];
			return typeof step === 'function' ? step(context) : step;
		},
		{ name: 'gpt-5.4-mini' },
	);
	vendors.server.model(
		[
			({ userText, body }) => call(body.tools[0].name, { input: userText }),
			({ results }) => say(`it is ${results[0].value}`),
		],
		'claude-sonnet-4-6',
	);
	const template = readTemplate('supervisor.json', suite.credentials);
	const { id } = await n8n.createWorkflow(
		await chooseCredentials(n8n, template, vendors.credentials.anthropic),
	);
	const chat = async (chatInput) => {
		const item = { json: { action: 'sendMessage', sessionId: id, chatInput } };
		const run = await n8n.execution(await n8n.runFrom(id, 'Chat', item));
		return (
			run.error?.message ?? run.json(run.execution.data.resultData.lastNodeExecuted).at(-1).text
		);
	};
	expect(await chat('Go')).toBe('A-1 cost 126, it is 42, A-2 cost 126, it is 8');
	expect(await chat('again')).toBe('Go+again');
});
