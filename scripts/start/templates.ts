// Loads the templates and their credential into n8n. What the user has changed is left alone.
import fs from 'node:fs';
import path from 'node:path';
import { fingerprint } from '../lib/cache.ts';
import { ROOT } from '../lib/command.ts';
import { fieldOf, messageOf } from '../lib/errors.ts';
import type { Reference, SavedWorkflow, Workflow, WorkflowNode } from '../lib/n8n-types.ts';
import type { Client } from '../lib/rest.ts';
import type { Home } from './home.ts';
import type { Service } from './service.ts';

const FOLDER = path.join(ROOT, 'templates');
/** The credentials that templates take, by type. Both hold the same key and address. */
const CREDENTIALS = { responsesApi: 'Responses API (npm start)', openAiApi: 'OpenAI (npm start)' };
const TAKES_CREDENTIAL =
	/^n8n-nodes-responses-loop\.responses(Generation|ToolCalling|Conversation|Resources)/;

const unlessMissing = (error: unknown): undefined => {
	if (fieldOf(error, 'status') !== 404) throw error;
	return undefined;
};

export const templateFiles = (): string[] =>
	fs.readdirSync(FOLDER).filter((name) => name.endsWith('.json'));

function credentialTypeOf({ type, parameters }: WorkflowNode): string | undefined {
	if (!TAKES_CREDENTIAL.test(type)) return undefined;
	return String(parameters?.authentication ?? 'responsesApi');
}

/** The template `file`, with `credentials` (by type) and the user's model filled in. */
export function readTemplate(
	file: string,
	credentials: Record<string, Reference>,
	model?: string,
): Workflow {
	const template = JSON.parse(fs.readFileSync(path.join(FOLDER, file), 'utf8')) as Workflow;
	for (const node of template.nodes) {
		const type = credentialTypeOf(node);
		if (!type || !credentials[type]) continue;
		node.credentials = { [type]: credentials[type] };
		// A model that was not picked from the list is an expression, or another vendor's.
		const { parameters = {} } = node;
		if (model && Reflect.get(Object(parameters.model), 'mode') === 'list')
			parameters.model = { __rl: true, mode: 'id', value: model };
	}
	return template;
}

/** Points a credential at this start's service, unless the user has edited it. */
async function syncCredential(
	client: Client,
	{ memory, save }: Home,
	{ url, apiKey }: Service,
	type: keyof typeof CREDENTIALS,
) {
	const read = (id: string) =>
		client
			.rest<Reference & { updatedAt: string }>('GET', `/credentials/${id}`)
			.catch(unlessMissing);
	const known = memory.credentials[type];
	const existing = known && (await read(known.id));
	if (known && existing && existing.updatedAt !== known.updatedAt)
		return { reference: { id: existing.id, name: existing.name }, isEdited: true };
	const [method, route] = existing
		? ['PATCH', `/credentials/${existing.id}`]
		: ['POST', '/credentials'];
	const body = { type, name: CREDENTIALS[type], data: { url, apiKey } };
	const { id, name } = await client.rest<Reference>(method, route, body);
	memory.credentials[type] = { id, updatedAt: (await read(id))?.updatedAt };
	save();
	return { reference: { id, name }, isEdited: false };
}

type Synced = { id: string; state: 'fresh' | 'edited' } | { id?: undefined; state: 'deleted' };

async function syncWorkflow(
	client: Client,
	{ memory, save }: Home,
	file: string,
	template: Workflow,
): Promise<Synced> {
	const known = memory.workflows[file];
	const content = fingerprint([JSON.stringify(template)]);
	let saved: SavedWorkflow | undefined;
	if (known) {
		saved = await client.rest<SavedWorkflow>('GET', `/workflows/${known.id}`).catch(unlessMissing);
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

export async function loadTemplates(client: Client, home: Home, service: Service) {
	const credential = await syncCredential(client, home, service, 'responsesApi');
	const references = {
		responsesApi: credential.reference,
		openAiApi: (await syncCredential(client, home, service, 'openAiApi')).reference,
	};
	const workflows: Record<string, Synced> = {};
	for (const file of templateFiles()) {
		try {
			workflows[file] = await syncWorkflow(
				client,
				home,
				file,
				readTemplate(file, references, service.model),
			);
		} catch (error) {
			console.warn(`templates/${file} was not loaded: ${messageOf(error)}`);
		}
	}
	return { credential, workflows };
}
