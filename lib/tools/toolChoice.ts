import { Problem } from '../input/problem';
import { readText, type JsonRecord } from '../input/values';

export type ToolChoice = { mode: 'auto' | 'none' | 'required' } | { mode: 'named'; name: string };

const NAMED_BY_TYPE =
	/^(file_search|image_generation|code_interpreter|computer.*|shell|apply_patch|web_search_preview.*)$/;

const toolNameOf = (tool: JsonRecord) => readText(tool.name ?? tool.server_label ?? tool.type);

function forceTool(name: string, tools: readonly JsonRecord[]): JsonRecord {
	const asType = name.toLowerCase().replaceAll(' ', '_');
	const tool =
		tools.find((each) => toolNameOf(each) === name) ??
		tools.find((each) => toolNameOf(each) === asType);
	if (!tool) {
		throw new Problem(
			name
				? `'Tool to Call' names '${name}', which is not among the tools`
				: "'Tool Choice' asks for a named tool, but names none",
			`Set the option 'Tool to Call' to one of: ${tools.map(toolNameOf).join(', ') || '(add a tool first)'}.`,
		);
	}
	const { type } = tool;
	if (type === 'function' || type === 'custom') return { type, name };
	if (type === 'mcp') return { type, server_label: name };
	// The API has no choice of its own for the other tools, web search among them.
	return NAMED_BY_TYPE.test(readText(type))
		? { type }
		: { type: 'allowed_tools', mode: 'required', tools: [{ type }] };
}

/** A forced choice holds for the first turn only. Otherwise the model could never answer. */
export function toApiToolChoice(
	choice: ToolChoice | undefined,
	tools: readonly JsonRecord[],
	isFirstTurn: boolean,
): unknown {
	if (!choice) return undefined;
	if (choice.mode === 'auto' || choice.mode === 'none') return choice.mode;
	if (!isFirstTurn) return undefined;
	if (choice.mode === 'required' && tools.length === 0) {
		throw new Problem(
			"'Tool Choice' requires a tool, but there is none",
			'Add a tool, or remove that option.',
		);
	}
	return choice.mode === 'named' ? forceTool(choice.name, tools) : choice.mode;
}
