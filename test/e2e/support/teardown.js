const { CONNECTION_VARIABLE } = require('./n8n');

module.exports = async () => {
	if (!globalThis.suiteN8n) return;
	await globalThis.suiteN8n.close();
	delete process.env[CONNECTION_VARIABLE];
};
