import { createHash } from 'node:crypto';

import { readId, readText } from '../../input/values';
import { asHistoryItem, callIdOf, isToolOutput, isCall, type HistoryItem } from '../items';
import { quoted, type Report } from './entry';
import type { SourceMessage } from './source';

const MAX_LENGTH = 64;

function callId(value: unknown): string {
	const id = readId(value);
	return id.length > MAX_LENGTH ? createHash('sha256').update(id).digest('hex') : id;
}

function functionName(given: string, report: Report): string {
	const name = given.replace(/[^\w-]/g, '_').slice(0, MAX_LENGTH) || 'function';
	if (name !== given) report(`the function ${quoted(given)} was renamed to '${name}'`);
	return name;
}

/** The calls that have no result yet. Lookups take constant time, however many stay open. */
class OpenCalls {
	readonly byId = new Map<string, HistoryItem>();
	/** The calls since the user last spoke, by name. All are also under the empty name. */
	private recent = new Map<string, Set<HistoryItem>>();

	add(call: HistoryItem, name: string): void {
		this.byId.set(callIdOf(call), call);
		for (const key of [name, ''])
			this.recent.set(key, (this.recent.get(key) ?? new Set()).add(call));
	}

	take(id: string, name: string): HistoryItem | undefined {
		const call = id ? this.byId.get(id) : this.oldest(name);
		if (call) this.byId.delete(callIdOf(call));
		return call;
	}

	private oldest(name: string): HistoryItem | undefined {
		const calls = this.recent.get(name) ?? new Set();
		for (const call of calls) {
			calls.delete(call);
			if (this.byId.get(callIdOf(call)) === call) return call;
		}
		return undefined;
	}

	endTurn(): void {
		if (this.recent.size > 0) this.recent = new Map();
	}
}

/** A tool can answer one call in several messages. */
const isMoreOf = (more: HistoryItem, result: HistoryItem, name: string) =>
	typeof more.output === 'string' &&
	typeof result.output === 'string' &&
	more.output !== result.output &&
	(more.call_id ? callId(more.call_id) === result.call_id : readId(more.name) === name);

/** The entries' items, each converted call with an ID and a name that the API takes, and its result. */
export function pairCalls(
	entries: ReadonlyArray<Pick<SourceMessage, 'items' | 'isNative' | 'position' | 'report'>>,
): HistoryItem[] {
	const open = new OpenCalls();
	const paired: HistoryItem[] = [];
	let answered: { result?: HistoryItem; name: string } = { name: '' };
	for (const { items, isNative, position, report } of entries) {
		let count = 0;
		for (const item of items) {
			if (isCall(item)) {
				// Gemini and the oldest form of function calling have no IDs.
				const givenId = callId(item.call_id);
				const call_id = givenId || `call_${position}_${count}`;
				if (!givenId) count += 1;
				const name = readId(item.name);
				const call = isNative
					? item
					: asHistoryItem({ ...item, call_id, name: functionName(name, report) });
				open.add(call, name);
				paired.push(call);
			} else if (isToolOutput(item) && !isNative) {
				const call = open.take(callId(item.call_id), readId(item.name));
				const { output } = item;
				const last = paired.at(-1);
				if (call) {
					const type = `${String(call.type)}_output`;
					paired.push(asHistoryItem({ type, call_id: call.call_id, output }));
					answered = { result: paired.at(-1), name: readId(item.name) };
				} else if (last && last === answered.result && isMoreOf(item, last, answered.name))
					last.output = `${readText(last.output)}\n${readText(output)}`;
				else report('a tool result was left out, because its call is not in the history');
			} else {
				if (isToolOutput(item)) open.byId.delete(callIdOf(item));
				if (item.role === 'user') open.endTurn();
				paired.push(item);
			}
		}
	}
	return paired;
}
