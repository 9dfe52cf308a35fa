// Loads the templates and their credential into n8n. What the user has changed is left alone.
const fs = require('node:fs');
const path = require('node:path');
const { fingerprint } = require('../lib/cache');
const { ROOT } = require('../lib/command');

const FOLDER = path.join(ROOT, 'templates');
/** The credentials that templates take, by type. Both hold the same key and address. */
const CREDENTIALS = { responsesApi: 'Responses API (npm start)', openAiApi: 'OpenAI (npm start)' };

const unlessMissing = (error) => {
	if (error.status !== 404) throw error;
};

const templateFiles = () => fs.readdirSync(FOLDER).filter((name) => name.endsWith('.json'));

function credentialTypeOf({ type, parameters }) {
	if (type.endsWith('-langchain.openAi')) return 'openAiApi';
	if (!type.startsWith('n8n-nodes-responses-loop.responses')) return undefined;
	return parameters.authentication ?? 'responsesApi';
}

/** The template `file`, with `credentials` (by type) and the user's model filled in. */
function readTemplate(file, credentials, model) {
	const template = JSON.parse(fs.readFileSync(path.join(FOLDER, file), 'utf8'));
	for (const node of template.nodes) {
		const type = credentialTypeOf(node);
		if (!type) continue;
		node.credentials = { [type]: credentials[type] };
		if (model && node.parameters.model)
			node.parameters.model = { __rl: true, mode: 'id', value: model };
	}
	return template;
}

/** Points a credential at this start's service, unless the user has edited it. */
async function syncCredential(client, { memory, save }, { url, apiKey }, type) {
	const read = (id) => client.rest('GET', `/credentials/${id}`).catch(unlessMissing);
	const known = memory.credentials[type];
	const existing = known && (await read(known.id));
	if (existing && existing.updatedAt !== known.updatedAt)
		return { reference: { id: existing.id, name: existing.name }, isEdited: true };
	const [method, route] = existing
		? ['PATCH', `/credentials/${existing.id}`]
		: ['POST', '/credentials'];
	const body = { type, name: CREDENTIALS[type], data: { url, apiKey } };
	const { id, name } = await client.rest(method, route, body);
	memory.credentials[type] = { id, updatedAt: (await read(id)).updatedAt };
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
		saved = await client.createWorkflow(template);
	}
	memory.workflows[file] = { id: saved.id, versionId: saved.versionId, name: saved.name, content };
	save();
	return { id: saved.id, state: 'fresh' };
}

async function loadTemplates(client, home, service) {
	const credential = await syncCredential(client, home, service, 'responsesApi');
	const references = {
		responsesApi: credential.reference,
		openAiApi: (await syncCredential(client, home, service, 'openAiApi')).reference,
	};
	const workflows = {};
	for (const file of templateFiles()) {
		try {
			workflows[file] = await syncWorkflow(
				client,
				home,
				file,
				readTemplate(file, references, service.model),
			);
		} catch (error) {
			console.warn(`templates/${file} was not loaded: ${error.message}`);
		}
	}
	return { credential, workflows };
}

module.exports = { loadTemplates, readTemplate, templateFiles };
