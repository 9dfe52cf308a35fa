// Installs n8n into the cache ahead of time. `npm start` and the tests do it themselves when needed.
const { installN8n } = require('./lib/install-n8n');

// A plain signal would skip the exit handlers that end npm.
process.on('SIGTERM', () => process.exit(1));

installN8n().then(
	(executable) => console.log(`n8n is installed: ${executable}`),
	(error) => {
		console.error(error.message);
		process.exit(1);
	},
);
