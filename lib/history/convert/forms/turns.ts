import { isBlank, isRecord, readText, recordOr } from '../../../input/values';
import { ANSWER_COLUMNS, LIST_COLUMNS, QUESTION_COLUMNS } from '../columns';
import { plainName } from '../entry';
import type { Form, Message, Reader } from '../form';
import { resultPiece } from '../parts';
import { roleNamed, type Role } from '../roles';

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

/**
 * A whole turn in one record: a question beside its answer, or the `{ human, ai }` of n8n's Chat
 * Memory Manager, whose fields stand in the order in which they were said.
 */
export const turns: Form = {
	messages(field, read, entry) {
		if (field('role', 'sender', 'speaker', 'author') !== undefined && !field(...ANSWER_COLUMNS))
			return undefined;
		if (typeof field(...LIST_COLUMNS) === 'object') return undefined;
		// Beside an instruction, `input` is the data that it works on.
		const [instruction, answer] = [field('instruction'), field(...ANSWER_COLUMNS)];
		const question = instruction
			? [instruction, field('input') ?? []].flat().map(readText).join('\n\n')
			: field(...QUESTION_COLUMNS);
		const byRole = Object.entries(entry).flatMap(([name, value]) => {
			const role = roleNamed(name);
			return role && (isSaid(value) || value === '') ? { role, value, name: plainName(name) } : [];
		});
		const valueOf = (wanted: Role) => byRole.find(({ role }) => role === wanted)?.value;
		const isGroup =
			byRole.length > 0 &&
			byRole.length === Object.keys(entry).length &&
			byRole.every(({ name }) => /^(human|ai|system|tool|developer)$/.test(name));
		if (isGroup) return byRole.map(({ role, value }) => say(role, value, read));

		// Beside a question, a column `user` holds a name. Alone, it is no message either.
		const [asked, answered] = [question ?? valueOf('user'), answer ?? valueOf('assistant')];
		const columns = Object.keys(entry).map(plainName);
		const has = (role: Role, names: string[]) =>
			columns.some((name) => roleNamed(name) === role || names.some((n) => plainName(n) === name));
		if (!has('user', ['instruction', ...QUESTION_COLUMNS]) || !has('assistant', ANSWER_COLUMNS))
			return undefined;
		const said = [['user', asked] as const, ['assistant', answered] as const].filter(
			([, value]) => !isBlank(value),
		);
		if (said.length === 0 || !said.every(([, value]) => isSaid(value))) return undefined;
		return said.map(([role, value]) => say(role, value, read));
	},
};
