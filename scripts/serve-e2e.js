// Keeps an n8n running for end-to-end tests to reuse. It has the package as it was at the start.
const { CONNECTION_VARIABLE, launch } = require('../test/e2e/support/n8n');

async function main() {
	const n8n = await launch({ report: console.log });
	for (const signal of ['SIGINT', 'SIGTERM']) process.on(signal, () => n8n.close());
	console.log(
		`n8n is at ${n8n.url} (${n8n.login.email}, ${n8n.login.password}). To run tests on it:`,
	);
	console.log(`  export ${CONNECTION_VARIABLE}=${n8n.connectionFile}`);
	console.log(`Restart it after changing a node. Ctrl-C or 'kill ${process.pid}' ends it.`);
}

main().catch((error) => {
	console.error(error.message);
	process.exit(1);
});
