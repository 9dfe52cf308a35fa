import { assistantBody, assistantChanges, parseRequest } from './bodies';
import { invalidRequest } from './refusal';
import type { Rows } from './rows';
import { newId, type Assistant } from './state';

const withAssistantDefaults = (fields: Assistant): Assistant => ({
	name: null,
	description: null,
	instructions: null,
	temperature: 1,
	top_p: 1,
	response_format: 'auto',
	...fields,
	object: 'assistant',
	tools: fields.tools ?? [],
	tool_resources: fields.tool_resources ?? {},
	metadata: fields.metadata ?? {},
});

export function createAssistant(body: unknown, rows: Rows, now: number): Assistant {
	const fields = parseRequest(assistantBody, body);
	const { id = newId('asst'), created_at = now } = fields;
	if (rows.find('assistant', id))
		throw invalidRequest(`The assistant '${id}' exists. To replace it, delete it first.`, 'id');
	return withAssistantDefaults({ ...fields, id, created_at });
}

export function updateAssistant(assistant: Assistant, body: unknown): Assistant {
	const changes = parseRequest(assistantChanges, body);
	const tool_resources = { ...assistant.tool_resources, ...changes.tool_resources };
	return withAssistantDefaults({
		...assistant,
		...changes,
		...(changes.tool_resources && { tool_resources }),
	});
}
