import { assistantBody, assistantChanges, parse } from './bodies';
import { invalid } from './refusal';
import type { Rows } from './rows';
import { newId, type Assistant } from './state';

const complete = (fields: Assistant): Assistant => ({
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

export function newAssistant(body: unknown, rows: Rows, now: number): Assistant {
	const fields = parse(assistantBody, body);
	const { id = newId('asst'), created_at = now } = fields;
	if (rows.find('assistant', id))
		throw invalid(`The assistant '${id}' exists. To replace it, delete it first.`, 'id');
	return complete({ ...fields, id, created_at });
}

export function changedAssistant(assistant: Assistant, body: unknown): Assistant {
	const changes = parse(assistantChanges, body);
	const tool_resources = { ...assistant.tool_resources, ...changes.tool_resources };
	return complete({
		...assistant,
		...changes,
		...(changes.tool_resources && { tool_resources }),
	});
}
