import difference from 'lodash/difference';

import { isRecord, readId, readText, recordOr, type JsonRecord } from '../../../input/values';
import { tryParseJson } from '../../../input/json';
import { DISCARDED } from '../entry';
import type { Form, Piece, Reader } from '../form';
import { callPiece, leftOut, resultPiece, textPart } from '../parts';
import { roleNamed } from '../roles';

/** Edits and new attempts make a tree. The chat on the screen is the path to its current node. */
function currentBranch(mapping: JsonRecord, current: unknown): JsonRecord[] {
	const nodeAt = (id: unknown) =>
		Object.hasOwn(mapping, readId(id)) ? recordOr(mapping[readId(id)]) : undefined;
	const nodes = Object.values(mapping).map(recordOr);
	const parents = new Set(nodes.map(({ parent }) => nodeAt(parent)));
	const timeOf = (node: JsonRecord) => Number(readId(recordOr(node.message).create_time)) || 0;
	const leaves = nodes.filter((node) => !parents.has(node));
	const path = new Set<JsonRecord>();
	let node = nodeAt(current) ?? leaves.toSorted((a, b) => timeOf(a) - timeOf(b)).at(-1);
	for (; node && !path.has(node); node = nodeAt(node.parent)) path.add(node);
	return [...path].reverse();
}

function piecesOf(content: JsonRecord, read: Reader): Piece[] {
	const { content_type, parts, text, result, user_profile, user_instructions } = content;
	const texts = [parts ?? text ?? result ?? [user_profile, user_instructions]].flat();
	if (texts.every((each) => each === undefined || each === null))
		return parts ? [] : leftOut(content_type, read.report);
	return texts.flatMap<Piece>((part) => {
		const said = isRecord(part) ? part.text : (part ?? '');
		if (said === undefined) return leftOut(recordOr(part).content_type, read.report);
		return said === '' ? [] : textPart(said);
	});
}

/** The `conversations.json` of a ChatGPT export, or messages out of it. */
export const chatGpt: Form = {
	open({ mapping, current_node }, report) {
		if (!isRecord(mapping)) return undefined;
		const hasMessage = (node: unknown) => isRecord(recordOr(node).message);
		const shown = currentBranch(mapping, current_node).filter(hasMessage);
		const discarded = difference(Object.values(mapping).filter(hasMessage), shown);
		if (discarded.length > 0) report(DISCARDED, discarded);
		// The tree gives the order. Its times do not: a hidden message can be younger than its answer.
		return shown.map(({ message }) => {
			const { author, content, recipient } = recordOr(message);
			return { author, content, recipient };
		});
	},
	messages(field, read) {
		const author = recordOr(field('author'));
		const content = recordOr(field('content'));
		const role = roleNamed(field('author', 'role'));
		if (!role || !('content_type' in content || (author.role && 'parts' in content)))
			return undefined;
		const pieces = piecesOf(content, read);
		if (role === 'tool')
			return [{ role, pieces: [resultPiece('', author.name, read.output(pieces))] }];
		// Every chat starts with an empty system message.
		if (pieces.length === 0) return role === 'user' ? [{ role, pieces }] : [];
		if (content.content_type === 'user_editable_context') return [{ role: 'system', pieces }];
		const recipient = readId(field('recipient'));
		if (role !== 'assistant' || recipient === '' || recipient === 'all') return [{ role, pieces }];
		const input = pieces.map(({ text }) => readText(text)).join('\n');
		const args = isRecord(tryParseJson(input)) ? input : { input };
		return [{ role, pieces: [callPiece('', recipient, args)] }];
	},
};
