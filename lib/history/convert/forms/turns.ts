import { isBlank, isRecord, readText, recordOr, type JsonRecord } from '../../../input/values';
import { ANSWER_COLUMNS, CONTENT_COLUMNS, LIST_COLUMNS, QUESTION_COLUMNS } from '../columns';
import { isOneOf, plainName, type Fields } from '../entry';
import type { Form, Message, Reader } from '../form';
import { isHollow } from '../metadata';
import { resultPiece } from '../parts';
import { roleNamed, roleOf, sideOfColumn, type Role } from '../roles';

/** Text, or the parts of one message. Anything else under such a name is more likely a wrapper. */
const isSaid = (value: unknown) =>
	!isBlank(value) &&
	[value].flat().every((part) => {
		const { type, role } = recordOr(part);
		return (
			!isRecord(part) || (!role && /^(text|image_url|tool_use|thinking)$/.test(readText(type)))
		);
	});

const say = (role: Role, content: unknown, read: Reader): Message => ({
	role,
	pieces: role === 'tool' ? [resultPiece('', '', read.output(content))] : read.content(content),
});

/** The name of a model or of an account, such as `gpt-4o`, which a column `model` or `agent` may hold. */
const isIdentifier = (value: unknown) => /^[\w.:/]*[\d_-][\w.:/-]*$/.test(readText(value));

/** One side's words. `undefined` where the record has no column for them. */
function sideIn(entry: JsonRecord, field: Fields, side: Role): { value: unknown } | undefined {
	const names = Object.keys(entry);
	const own = names.filter((name) => sideOfColumn(name) === side);
	const filled = (columns: string[]) =>
		columns.map((name) => entry[name]).find((value) => !isHollow(value));
	const usual = field(...(side === 'user' ? QUESTION_COLUMNS : ANSWER_COLUMNS));
	// Beside a question, a column `user` holds a name.
	if (own.length > 0) return { value: isHollow(usual) ? filled(own) : usual };
	const byRole = names.filter(
		(name) =>
			roleNamed(name) === side &&
			!(/^(model|llm|agent|api)$/i.test(name) && isIdentifier(entry[name])),
	);
	return byRole.length > 0 ? { value: filled(byRole) } : undefined;
}

/** Whether a record is a turn, whatever its other columns seem to say of a role. */
export function isTurn(entry: JsonRecord, field: Fields): boolean {
	if (field(...CONTENT_COLUMNS) !== undefined && (field('role') ?? !field(...ANSWER_COLUMNS)))
		return false;
	const names = Object.keys(entry);
	const asks = names.find((name) => sideOfColumn(name) === 'user');
	const answers = names.find((name) => sideOfColumn(name) === 'assistant');
	return (
		asks !== undefined &&
		answers !== undefined &&
		!(roleOf(field) === 'tool' && isOneOf(asks, ['input']))
	);
}

/**
 * A whole turn in one record: a question beside its answer, or the `{ human, ai }` of n8n's Chat
 * Memory Manager, whose fields stand in the order in which they were said.
 */
export const turns: Form = {
	messages(field, read, entry) {
		const hasSpeaker = field('role', 'sender', 'speaker', 'author') !== undefined;
		if (hasSpeaker && !field(...ANSWER_COLUMNS) && !isTurn(entry, field)) return undefined;
		if (!isHollow(field(...LIST_COLUMNS)) && typeof field(...LIST_COLUMNS) === 'object')
			return undefined;
		const fields = Object.entries(entry);
		const isGroup = fields.every(
			([name, value]) =>
				/^(human|ai|system|tool|developer)$/.test(plainName(name)) &&
				(isSaid(value) || value === ''),
		);
		if (isGroup && fields.length > 0)
			return fields.map(([name, value]) => say(roleNamed(name) ?? 'user', value, read));

		// Beside an instruction, `input` is the data that it works on.
		const instruction = field('instruction');
		const asked = instruction
			? { value: [instruction, field('input') ?? []].flat().map(readText).join('\n\n') }
			: sideIn(entry, field, 'user');
		const answered = sideIn(entry, field, 'assistant');
		if (!asked || !answered) return undefined;
		// Beside a column for the text, `customer` and `agent` hold names.
		const sides = new Set(fields.map(([name]) => roleNamed(name)));
		const hasAnswer = fields.some(([name]) => sideOfColumn(name) === 'assistant');
		if (!hasAnswer && sides.has('user') && asked.value === field(...CONTENT_COLUMNS))
			return undefined;
		const named = roleNamed(field('role'));
		const asker: Role = named === 'system' || named === 'developer' ? named : 'user';
		const said = [[asker, asked.value] as const, ['assistant', answered.value] as const].filter(
			([, value]) => !isBlank(value),
		);
		if (said.length === 0 || !said.every(([, value]) => isSaid(value))) return undefined;
		return said.map(([role, value]) => say(role, value, read));
	},
};
