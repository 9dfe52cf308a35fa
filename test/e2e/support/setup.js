// One n8n serves the whole suite, unless the environment names one that is already running.
const { CONNECTION_VARIABLE, launch } = require('./n8n');

module.exports = async () => {
	if (process.env[CONNECTION_VARIABLE]) return;
	globalThis.suiteN8n = await launch({ report: console.log });
	process.env[CONNECTION_VARIABLE] = globalThis.suiteN8n.connectionFile;
};
