// Every template under n8n's own check of what version 3 breaks.
import { readTemplate, templateFiles } from '../../../scripts/start/templates';
import { base } from '../../support/stockNodes';
import { Flow } from '../../support/workflow';
import { useN8n } from '../support/suite';

const suite = useN8n();

test('no template has anything that n8n 3 removes or changes', async () => {
	const { n8n } = suite;
	const control = new Flow()
		.add('Each', ...base('executeWorkflow', 1.2, { mode: 'each' }))
		.toJSON();
	const names = new Map([[(await n8n.createWorkflow(control)).id, 'control']]);
	for (const file of templateFiles())
		names.set((await n8n.createWorkflow(readTemplate(file, {}))).id, file);

	const { report } = await n8n.rest('POST', '/breaking-changes/report/refresh?version=v3', {});
	const found = [];
	for (const { ruleId } of report.workflowResults) {
		const { affectedWorkflows } = await n8n.rest('GET', `/breaking-changes/report/${ruleId}`);
		found.push(
			...affectedWorkflows
				.filter(({ id }) => names.has(id))
				.map(({ id }) => `${names.get(id)}: ${ruleId}`),
		);
	}
	expect(found).toEqual(['control: execute-workflow-each-mode-v3']);
});
