// Keeps an n8n running for end-to-end tests to reuse. It has the package as it was at the start.
import { fail } from './lib/errors.ts';
import { fromTests } from './lib/test-support.ts';

const { CONNECTION_VARIABLE, launch } = fromTests('e2e/support/n8n.js');

async function main() {
	const n8n = await launch({ report: console.log });
	for (const signal of ['SIGINT', 'SIGTERM']) process.on(signal, () => void n8n.close());
	console.log(
		`n8n is at ${n8n.url} (${n8n.login.email}, ${n8n.login.password}). To run tests on it:`,
	);
	console.log(`  export ${CONNECTION_VARIABLE}=${n8n.connectionFile}`);
	console.log(`Restart it after changing a node. Ctrl-C or 'kill ${process.pid}' ends it.`);
}

main().catch(fail);
