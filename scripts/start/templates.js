// Loads the templates and their credential into n8n. What the user has changed is left alone.
const fs = require('node:fs');
const path = require('node:path');
const { fingerprint } = require('../lib/cache');
const { ROOT } = require('../lib/command');

const FOLDER = path.join(ROOT, 'templates');
const CREDENTIAL = { type: 'responsesApi', name: 'Responses API (npm start)' };
const CALLS_THE_API = /^n8n-nodes-responses-loop\.responses/;

const unlessMissing = (error) => {
	if (error.status !== 404) throw error;
};

/** The template `file`, with the credential and the user's model filled in. */
function readTemplate(file, credential, model) {
	const template = JSON.parse(fs.readFileSync(path.join(FOLDER, file), 'utf8'));
	for (const node of template.nodes) {
		if (!CALLS_THE_API.test(node.type) || node.parameters.authentication === 'openAiApi') continue;
		node.credentials = { ...node.credentials, [CREDENTIAL.type]: credential };
		if (model && node.parameters.model)
			node.parameters.model = { __rl: true, mode: 'id', value: model };
	}
	return template;
}

/** Points the credential at this start's service, unless the user has edited it. */
async function syncCredential(client, { memory, save }, { url, apiKey }) {
	const read = (id) => client.rest('GET', `/credentials/${id}`).catch(unlessMissing);
	const existing = memory.credential && (await read(memory.credential.id));
	if (existing && existing.updatedAt !== memory.credential.updatedAt) {
		return { reference: { id: existing.id, name: existing.name }, isEdited: true };
	}
	const [method, route] = existing
		? ['PATCH', `/credentials/${existing.id}`]
		: ['POST', '/credentials'];
	const { id, name } = await client.rest(method, route, { ...CREDENTIAL, data: { url, apiKey } });
	memory.credential = { id, updatedAt: (await read(id)).updatedAt };
	save();
	return { reference: { id, name }, isEdited: false };
}

/** Resolves to the workflow's ID and `state`: 'fresh', 'edited' or 'deleted'. */
async function syncWorkflow(client, { memory, save }, file, template) {
	const known = memory.workflows[file];
	const content = fingerprint([JSON.stringify(template)]);
	let saved;
	if (known) {
		saved = await client.rest('GET', `/workflows/${known.id}`).catch(unlessMissing);
		if (!saved || saved.isArchived) return { state: 'deleted' };
		// Renaming and pinning data make no new version.
		const isEdited =
			saved.versionId !== known.versionId ||
			saved.name !== known.name ||
			Object.keys(saved.pinData ?? {}).length > 0;
		if (isEdited) return { id: saved.id, state: 'edited' };
		if (content !== known.content) saved = await client.replaceNodes(saved.id, template);
	} else {
		// With its own ID, by which another template may call it.
		saved = await client.createWorkflow(template, template.id);
	}
	memory.workflows[file] = { id: saved.id, versionId: saved.versionId, name: saved.name, content };
	save();
	return { id: saved.id, state: 'fresh' };
}

async function loadTemplates(client, home, service) {
	const credential = await syncCredential(client, home, service);
	const workflows = {};
	for (const file of fs.readdirSync(FOLDER).filter((name) => name.endsWith('.json'))) {
		try {
			workflows[file] = await syncWorkflow(
				client,
				home,
				file,
				readTemplate(file, credential.reference, service.model),
			);
		} catch (error) {
			console.warn(`templates/${file} was not loaded: ${error.message}`);
		}
	}
	return { credential, workflows };
}

module.exports = { CREDENTIAL, loadTemplates, readTemplate };
