// `npm run screenshots`: redraws docs/images from a real n8n. With a folder as its argument, it puts
// every template and every node's panel there instead, in light and dark, to be looked over.
import fs from 'node:fs';
import path from 'node:path';
import manifest from '../package.json' with { type: 'json' };
import { ROOT } from './lib/command.ts';
import { fail } from './lib/errors.ts';
import type { Workflow } from './lib/n8n-types.ts';
import { SAMPLE_QUESTION, sampleFlow } from './lib/sample-run.ts';
import { credentialsFor, fromTests, type Editor, type TestN8n } from './lib/test-support.ts';
import { QUESTION, STARTER } from './start/starter.ts';
import { readTemplate, templateFiles } from './start/templates.ts';

const { chooseCredentials } = fromTests('e2e/support/credentials.js');
const { openEditor } = fromTests('e2e/support/editor.js');
const { launch } = fromTests('e2e/support/n8n.js');
const { startStandIn } = fromTests('stand-in/index.js');
const { demoModel } = fromTests('stand-in/demo-model.js');
const { withCredentials } = fromTests('support/workflow.ts');

const NEWEST_VERSIONS: Record<string, number> = {
	ResponsesGeneration: 3,
	ResponsesToolCalling: 3,
	MessageAppender: 2,
};

interface Studio {
	editor: Editor;
	n8n: TestN8n;
	file(name: string): string;
	show(workflow: Workflow): Promise<void>;
	open(template: string): Promise<void>;
}

async function shootTemplates({ editor, open, file }: Studio) {
	for (const template of templateFiles()) {
		await open(template);
		await editor.shootCanvas(file(path.basename(template, '.json')));
	}
}

async function shootExamples({ editor, show, file }: Studio) {
	const folder = path.join(ROOT, 'docs/examples');
	for (const example of fs.readdirSync(folder)) {
		await show(JSON.parse(fs.readFileSync(path.join(folder, example), 'utf8')) as Workflow);
		await editor.shootCanvas(file(path.basename(example, '.json')));
	}
}

async function shootPanels({ editor, n8n, file }: Studio) {
	const names = manifest.n8n.nodes.map((each) => path.basename(each, '.node.js'));
	const nodes = names.map((name) => ({
		name,
		type: `${manifest.name}.${name.charAt(0).toLowerCase()}${name.slice(1)}`,
		typeVersion: NEWEST_VERSIONS[name] ?? 1,
	}));
	await editor.show((await n8n.createWorkflow({ nodes, connections: {} })).id);
	for (const name of names) {
		await editor.openNode(name);
		await editor.page.waitForTimeout(500);
		await editor.byId('node-parameters').screenshot({ path: file(`panel-${name}`) });
		await editor.closeNode();
	}
}

async function shootFirstAgent({ editor, open, file }: Studio) {
	const shoot = async (name: string) => {
		await editor.page.addStyleTag({ content: '.el-notification { display: none }' });
		await editor.page.waitForTimeout(1000);
		await editor.page.screenshot({ path: file(name) });
	};
	await open(STARTER);
	await editor.chat(QUESTION);
	await editor.byId('zoom-to-fit').click();
	await editor.byId('zoom-out-button').click();
	await shoot('first-agent-chat');
	await editor.openNode('get_weather');
	await shoot('first-agent-functions');
	await editor.closeNode();
	await editor.openNode('Sample Weather');
	await shoot('first-agent-args');
}

async function shootReport({ editor, n8n, file }: Studio, sample: Workflow) {
	const items = [{ json: { text: SAMPLE_QUESTION } }];
	const run = await n8n.run({ ...sample, name: 'Order help' }, { items });
	const page = await editor.page.context().newPage();
	await page.setViewportSize({ width: 1000, height: 600 });
	await page.setContent(String(await run.binary(run.items('Agent')[0], 'report')));
	await page.getByText('Tool: find_order').last().click();
	await page.screenshot({ path: file('run-report'), fullPage: true });
}

async function main([review]: string[]) {
	const folder = review ?? path.join(ROOT, 'docs/images');
	fs.mkdirSync(folder, { recursive: true });
	const [n8n, server] = await Promise.all([launch({ report: console.log }), startStandIn()]);
	try {
		server.model(demoModel, { name: 'gpt-5.4-mini' });
		const credentials = await credentialsFor(n8n, server);
		for (const theme of review ? ['light', 'dark'] : ['light']) {
			const editor = await openEditor(n8n, { theme, height: 1000 });
			const show = async (workflow: Workflow) =>
				await editor.show(
					(await n8n.createWorkflow(await chooseCredentials(n8n, workflow, credentials))).id,
				);
			const studio: Studio = {
				editor,
				n8n,
				file: (name) => path.join(folder, review ? `${theme}-${name}.png` : `${name}.png`),
				show,
				open: (template) => show(readTemplate(template, credentials)),
			};
			try {
				await shootTemplates(studio);
				await shootExamples(studio);
				await (review ? shootPanels : shootFirstAgent)(studio);
				await shootReport(studio, withCredentials(sampleFlow(server), credentials));
			} finally {
				await editor.close();
			}
		}
	} finally {
		await Promise.all([n8n.close(), server.close()]);
	}
	console.log(`The pictures are in ${folder}.`);
}

main(process.argv.slice(2)).catch(fail);
