import { tryParseJson } from '../../input/json';
import { isList, readText, recordOr, recordsIn, type JsonRecord } from '../../input/values';
import { readFileReference } from '../../history/files';
import { callIdOf, type HistoryItem } from '../../history/items';

function partText(part: JsonRecord): string {
	const text = part.text ?? part.refusal;
	if (text !== undefined) return readText(text);
	const name = readFileReference(part)?.fileName ?? part.filename;
	return name ? `[File: ${readText(name)}]` : '[File]';
}

/** A message's content or a call's result as text, with each file named in its place. */
export const contentText = (content: unknown): string =>
	isList(content) ? recordsIn(content).map(partText).join('\n') : readText(content);

/** LangChain holds arguments as an object, so those that were no JSON object become an empty one. */
export const toolCallOf = (call: HistoryItem, id = callIdOf(call)): JsonRecord => ({
	type: 'tool_call',
	id,
	name: call.name,
	args: recordOr(tryParseJson(readText(call.arguments))),
});
