import { call, say } from '../../stand-in';
import { until } from '../../support/script';
import { useN8n } from '../support/suite';
import { importTemplate } from '../support/templates';

const suite = useN8n();

test("n8n's evaluation scores each case's tools and answer", async () => {
	// This model forgets the order where it is also asked about the weather.
	const template = await importTemplate(suite, 'evaluate-agent', [
		({ userText }) =>
			/weather/.test(userText)
				? call('get_weather', { city: 'Oslo' })
				: call('find_order', { order_id: 'A-1001' }),
		({ results }) => say(results[0].output),
	]);
	await template.start('Set Up Once');
	const [{ id: value }] = (await template.start('Set Up Once')).json('Create Table');

	const { n8n } = suite;
	const path = `/workflows/${template.id}`;
	const workflow = await n8n.rest('GET', path);
	workflow.nodes.find(({ name }) => name === 'Each Case').parameters.dataTableId.value = value;
	await n8n.rest('PATCH', path, { nodes: workflow.nodes, versionId: workflow.versionId });

	await n8n.rest('POST', `${path}/test-runs/new`);
	const testRun = async () => (await n8n.rest('GET', `${path}/test-runs`))[0];
	await until(async () => /completed|error/.test((await testRun())?.status));
	expect(await testRun()).toMatchObject({
		status: 'completed',
		metrics: { 'Tools Used': expect.closeTo(2.5 / 3), 'Mentions It': expect.closeTo(2 / 3) },
	});

	const { data: tables } = await n8n.rest('GET', '/data-tables-global?take=250');
	const { projectId } = tables.find(({ id }) => id === value);
	const rows = `/projects/${projectId}/data-tables/${value}/rows?sortBy=id:asc`;
	expect((await n8n.rest('GET', rows)).data).toMatchObject([
		{ tools_score: 1, answer_score: 1, answer: expect.stringContaining('Oslo') },
		{ tools_score: 1, answer_score: 1 },
		{ tools_score: 0.5, answer_score: 0 },
	]);
});
