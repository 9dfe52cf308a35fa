// A trace or a log holds what was sent and what came back. Either can be messages, or a plain text.
import { isBlank, isRecord, type JsonRecord } from '../../input/values';
import { CONTENT_COLUMNS } from './columns';
import { isOneOf, plainName } from './entry';
import { isNested } from './lists';
import { sideOfColumn } from './roles';

const SIDES = {
	user: /^(genai|llm)?(request|input|prompt)s?(messages|value|body)?$/,
	assistant: /^(genai|llm)?(response|output|completion)s?(messages|value|body)?$/,
};

export function sideOfExchange(name: string): 'user' | 'assistant' | undefined {
	const plain = plainName(name);
	return SIDES.user.test(plain) ? 'user' : SIDES.assistant.test(plain) ? 'assistant' : undefined;
}

const isText = (value: unknown): value is string =>
	typeof value === 'string' && !isBlank(value) && !isNested(value);

/** What one side said in a record, as text by itself or under a name such as `question` or `content`. */
export function saidBy(side: 'user' | 'assistant', record: JsonRecord): string | undefined {
	const isOwn = (name: string) => (sideOfExchange(name) ?? sideOfColumn(name)) === side;
	const { instruction, input } = record;
	// Beside an instruction, `input` is the data that it works on.
	if (side === 'user' && isText(instruction))
		return [instruction, input].filter(isText).join('\n\n');
	const values = Object.entries(record).flatMap(([name, value]) => (isOwn(name) ? [value] : []));
	const inner = values
		.filter(isRecord)
		.flatMap((value) => (value.role ? [] : Object.entries(value)))
		.filter(([name]) => isOwn(name) || isOneOf(name, [...CONTENT_COLUMNS, 'result']))
		.map(([, value]) => value);
	return [...values, ...inner].find(isText);
}
