// The fault run on n8n's engine in process, with n8n's own nodes. `npm run faults` runs 10,000 loops.
import { ourNodes, useEngine } from '../../support/engine';
import { TOOLS } from '../../support/faultPlans';
import { FaultRun } from '../../support/faultRun';
import { installedNodes } from '../../support/installedNodes';
import { Flow } from '../../support/workflow';

const LOOPS = Number(process.env.FAULT_LOOPS ?? 100);
const SILENT_SECONDS = 10;

const engine = useEngine({ keepBodies: false });
const faults = new FaultRun();

beforeAll(() => faults.open(engine.server));
afterAll(() => faults.vendor?.close());

test(
	`in ${LOOPS} loops every item gets the right answer or a named error, and nothing happens twice`,
	async () => {
		const moreNodes = await installedNodes();
		const { url, apiKey } = faults.vendor;
		const options = { moreNodes, credentials: { openAiApi: { url, apiKey } } };
		// Code needs the task runner, which only a whole n8n has.
		const tools = Object.keys(TOOLS).filter((name) => name !== 'code');
		// Loading a node blocks the process for longer than a request may stay silent.
		const everything = { tools, setup: { state: 'memoryNode', authentication: 'modelNode' } };
		for (const { type } of faults.build(new Flow(), everything).nodes)
			if (!(type in ourNodes)) moreNodes(type);
		const figures = await faults.run({ loops: LOOPS, atOnce: 50, tools }, async (plan, items) => {
			const flow = faults.build(
				new Flow(),
				plan,
				{ openAiApi: { id: '2', name: 'Vendor' } },
				SILENT_SECONDS,
			);
			let run = await engine.run(
				flow,
				items.map((json) => ({ json })),
				{ ...options, streaming: plan.streaming },
			);
			while (run.status === 'waiting') run = await run.resume();
			return run;
		});
		if (process.env.FAULT_LOOPS) process.stdout.write(`${JSON.stringify(figures, null, 2)}\n`);
	},
	300_000 + LOOPS * 1000,
);
