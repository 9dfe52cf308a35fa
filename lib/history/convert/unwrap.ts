import { Problem } from '../../input/problem';
import {
	isBlank,
	isList,
	isRecord,
	readId,
	recordOr,
	recordsIn,
	type JsonRecord,
} from '../../input/values';
import { CHAT_COLUMNS, LIST_COLUMNS } from './columns';
import { fieldsOf, hasColumn, isOneOf, words, type Fields, type Report } from './entry';
import { saidBy, sideOfExchange } from './exchange';
import { entriesOf, isHeaderRow, isNested, rowsOfColumns } from './lists';
import { isHollow } from './metadata';
import { looksLikeJson, parseText } from './parseText';
import { firstOf, readEntry } from './readEntry';
import { roleOf } from './roles';
import type { Place, SourceMessage, Unwrapped } from './source';

const MAX_DEPTH = 14;
/** How far into a field of an unknown name messages are looked for. */
const PROBE = { depth: 5, entries: 5 };

const WRAPPERS = [
	...LIST_COLUMNS,
	...words('data items rows records results pages thread message item json body fields payload'),
];
const PAGING = words('has_more next_cursor cursor next_page_token next next_page page offset');
const SYSTEM_PROMPTS = words('system_prompt system_instruction system_message');
const BRANCHES = words('children replies');

const isEmpty = (value: unknown) => isBlank(value) || (isList(value) && value.length === 0);

/** MongoDB writes an ID as `{ $oid }`. */
const idIn = (value: unknown) => (isNested(value) ? readId(recordOr(value).$oid) : readId(value));

/** Names such as `dialog_no`, `Ticket #` and `zendesk_ticket_id`. */
const CHAT_KEY =
	/^(?!.*(parent|previous|next)).{0,24}(session|conversation|conv|chat|thread|ticket|dialog|dialogue)[ _.-]?(id|uuid|no|nr|num|number|key|ref|#)$/i;

function chatIdOf(record: JsonRecord, field: Fields): string | undefined {
	for (const name of CHAT_COLUMNS) {
		const value = field(name);
		const id = value !== undefined && (idIn(value) || readId(recordOr(value).id));
		if (id) return id;
	}
	const key = Object.keys(record).find((name) => CHAT_KEY.test(name));
	return (key && idIn(record[key])) || undefined;
}

/** Whether there seem to be messages in a value, at the cost of a look at its first few entries. */
function holdsMessages(value: unknown, depth = 0): boolean {
	if (depth > PROBE.depth || !isNested(value)) return false;
	const look = (inner: unknown) => holdsMessages(inner, depth + 1);
	if (typeof value === 'string') return /"(role|type|lc|from|sender|human)\\?"\s*:/.test(value);
	if (isList(value)) return isHeaderRow(value[0]) || value.slice(0, PROBE.entries).some(look);
	const record = recordOr(value);
	if (readEntry(record, fieldsOf(record), () => {})?.items.length) return true;
	return Object.values(record)
		.slice(0, 8 * PROBE.entries)
		.some(look);
}

class Unwrapper {
	readonly found: Unwrapped = { entries: [], pages: [], notes: [], leftOut: [] };
	private count = 0;

	constructor(private readonly label: string) {}

	visit(value: unknown, outer: Place): void {
		if (isBlank(value)) return;
		const place = { ...outer, depth: outer.depth + 1 };
		if (place.depth > MAX_DEPTH)
			throw new Problem(
				`'${this.label}' is nested too deeply`,
				'Pass the list of messages itself.',
			);
		if (typeof value === 'string' && looksLikeJson(value))
			return this.visit(parseText(value, this.label), { ...place, isSaved: true });
		if (isList(value)) return this.visitList(value, place);
		if (!isRecord(value)) return void this.add(value, place);
		if (Object.values(value).every(isEmpty)) return;

		const field = fieldsOf(value);
		const row = {
			...place,
			chatId: chatIdOf(value, field) ?? place.chatId,
			rows: [field, ...recordsIn([field('xata')]).map(fieldsOf), ...place.rows],
		};
		// A log's line can name the role, and hold the message with its own role beside that.
		const wrapped = field('message');
		if (isRecord(wrapped) && wrapped.role !== undefined && !field('content'))
			return this.visit(wrapped, row);
		const isChat = field('role') === undefined && holdsMessages(field(...LIST_COLUMNS));
		const columns = isChat ? undefined : rowsOfColumns(value);
		const entry = isChat || columns ? undefined : this.add(value, row, field);
		if (entry) {
			this.addPrompt(field(...SYSTEM_PROMPTS), row);
			return this.addBranches(entry, place);
		}
		if (!this.open(value, field, row, columns) && !this.addExchange(value, row))
			this.add(value, row);
	}

	/** Such a tree is as deep as its chat is long. */
	private addBranches(root: SourceMessage, place: Place): void {
		const stack = [root];
		for (let parent = stack.pop(); parent; parent = stack.pop()) {
			for (const value of recordsIn(parent.rows[0]?.(...BRANCHES))) {
				const field = fieldsOf(value);
				const row = { ...place, chatId: root.chatId, rows: [field], parent };
				stack.push(this.add(value, row, field) ?? (this.add(value, row) as SourceMessage));
			}
		}
	}

	private addSaid(role: string, content: string | undefined, place: Place): void {
		if (content !== undefined) this.add({ role, content }, place, fieldsOf({ role, content }));
	}

	/** A trace whose two sides each wrap a text. */
	private addExchange(record: JsonRecord, place: Place): boolean {
		const turn = { question: saidBy('user', record), answer: saidBy('assistant', record) };
		return Boolean(turn.question && turn.answer && this.add(turn, place, fieldsOf(turn)));
	}

	private visitList(list: unknown[], place: Place): void {
		// An expression joins histories by listing them. A file lists chats that way.
		const areChats = place.isSaved && list.length > 1 && list.every(isList);
		for (const [index, { value, guess }] of entriesOf(list).entries()) {
			this.visit(value, {
				...place,
				source: place.depth === 1 ? index : place.source,
				rows: [],
				name: undefined,
				guess,
				isEncoded: typeof value === 'string',
				...(areChats && isList(value) && { holder: { name: '', field: fieldsOf({}) } }),
			});
		}
	}

	/** With `field`, adds the value only if it can be read. Without, adds it as unreadable. */
	private add(value: unknown, place: Place, field?: Fields, isPrompt = false) {
		const reasons = place.guess && !isPrompt ? [place.guess] : [];
		const report: Report = (reason) => void reasons.push(reason);
		const reading = field && readEntry(recordOr(value), field, report);
		if (field && !reading) return undefined;
		const { items = [], isNative = false } = reading ?? {};
		if (!isPrompt) this.count += 1;
		const position = isPrompt ? 0 : this.count;
		const isReadable = reading !== undefined;
		const read = { items, isNative, isReadable, isPrompt, reasons, report };
		const entry: SourceMessage = { ...place, value, position, ...read };
		this.found.entries.push(entry);
		return entry;
	}

	/** An exchange is one chat, and what came back may begin with all that was sent. */
	private joinSides(start: number, middle: number, holder: Place['holder']): void {
		const { entries } = this.found;
		const gist = (entry?: SourceMessage) =>
			JSON.stringify(
				entry?.items.map(({ role, content, name, output }) => [role, content, name, output]),
			);
		const sent = entries.slice(start, middle).filter(({ isPrompt }) => !isPrompt);
		if (sent.every((entry, at) => gist(entry) === gist(entries[middle + at])))
			entries.splice(middle, sent.length);
		for (const entry of entries.slice(start)) entry.holder = holder;
	}

	/** The texts beside a list of messages, unless they only repeat some of it. */
	private addLastTurn(
		listed: SourceMessage[],
		question: string | undefined,
		answer: string,
		place: Place,
	): void {
		const items = listed.flatMap((entry) => entry.items);
		const isOpen = items.at(-1)?.role !== 'assistant';
		const said = items.filter(({ role }) => role).map(({ content }) => content);
		const isListed = said.includes(question) && said.includes(answer, said.indexOf(question));
		if (!isOpen && (question === undefined || isListed)) return;
		if (!isOpen) this.addSaid('user', question, place);
		this.addSaid('assistant', answer, place);
	}

	private addPrompt(prompt: unknown, place: Place, role = 'system'): void {
		if (isHollow(prompt)) return;
		const message = { role, content: recordOr(prompt).parts ?? recordOr(prompt).content ?? prompt };
		this.add(message, place, fieldsOf(message), true);
	}

	/** The fields of a record that hold its messages. Several are chats by name, unless they are an exchange. */
	private contentsOf(record: JsonRecord, field: Fields) {
		const nested = Object.entries(record).filter(
			([key, value]) => isNested(value) && !isOneOf(key, ['system', ...SYSTEM_PROMPTS]),
		);
		const among = (names: string[]) =>
			names.flatMap((name) => nested.filter(([key]) => isOneOf(key, [name])));
		const isFilled = ([, value]: [string, unknown]) => holdsMessages(value);
		const exchange = ['user', 'assistant']
			.flatMap((side) => nested.filter(([key]) => sideOfExchange(key) === side))
			.filter(isFilled);
		const wrappers = among(WRAPPERS);
		const wrapper = wrappers.find(isFilled);
		const answers = exchange.filter(([key]) => sideOfExchange(key) === 'assistant');
		if (wrapper) return { contents: [wrapper, ...answers], isKeyed: false };
		if (exchange.length > 0) return { contents: exchange, isKeyed: false };
		const others = roleOf(field) || field('role') ? [] : nested.filter(isFilled);
		if (others.length > 0) return { contents: others, isKeyed: true };
		return { contents: wrappers.slice(0, 1), isKeyed: false };
	}

	private open(record: JsonRecord, field: Fields, place: Place, columns?: unknown[]): boolean {
		const reasons: string[] = [];
		const report: Report = (reason, leftOut) => {
			reasons.push(reason);
			this.found.leftOut.push(leftOut);
		};
		const opened = columns ?? firstOf((form) => form.open?.(record, report));
		const { contents, isKeyed } = opened
			? { contents: [['', opened] as const], isKeyed: false }
			: this.contentsOf(record, field);
		// The row of a chat that has not begun has nothing in its list.
		if (contents.length === 0) return hasColumn(record, LIST_COLUMNS) && !field(...LIST_COLUMNS);

		if (isList(record.data) && 'has_more' in record) this.found.pages.push(record);
		const inPage = record.object === 'list' || hasColumn(record, PAGING);
		const ownId = idIn(field('id', 'uuid', 'key'));
		const name = ownId || place.name || readId(field('title', 'name'));
		const keys = contents.map(([key]) => key);
		const isReply = 'choices' in record || 'candidates' in record || keys.join() === 'output';
		const hasList = contents.some(([key, value]) => isList(value) || isOneOf(key, LIST_COLUMNS));
		const isNamed = name !== '' || keys.some((key) => isOneOf(key, LIST_COLUMNS));
		const question = opened ? undefined : saidBy('user', record);
		const answer = opened ? undefined : saidBy('assistant', record);
		const isAnswered = keys.every((key) => sideOfExchange(key) === 'assistant');
		const isExchange = !isKeyed && (contents.length > 1 || Boolean(isAnswered ? question : answer));
		const isHolder =
			!inPage && (!isReply || isExchange) && (isExchange || (hasList && (isNamed || isKeyed)));
		const holder = isHolder ? { name, field } : place.holder;
		const inner = { ...place, holder, name: name || undefined, inPage: inPage || place.inPage };

		if (!isKeyed) {
			const config = fieldsOf(recordOr(field('config')));
			const prompt = field('system', 'preamble', ...SYSTEM_PROMPTS) ?? config(...SYSTEM_PROMPTS);
			this.addPrompt(prompt, inner);
			this.addPrompt(field('instructions'), inner, 'developer');
		}
		const { entries } = this.found;
		const start = entries.length;
		const own = { ...inner, rows: [] };
		if (isAnswered) this.addSaid('user', question, own);
		for (const [key, value] of contents) {
			const before = entries.length;
			// Messages can be filed under their own IDs, as chats can.
			const isApart = isKeyed && contents.length > 1;
			const apart = isApart && {
				name: key,
				...(!isRecord(value) && { holder: { name: key, field } }),
			};
			this.visit(value, { ...inner, ...apart, ...(isExchange && { holder, name }) });
			if (isExchange) this.joinSides(start, before, holder);
		}
		if (!isKeyed && !isAnswered && answer)
			this.addLastTurn(entries.slice(start), question, answer, own);
		for (const reason of reasons) this.found.notes.push({ holder, reason });
		return true;
	}
}

/** The entries of a history, read, out of whatever lists, pages, rows and JSON text hold them. */
export function unwrap(value: unknown, label: string, isSaved: boolean): Unwrapped {
	const unwrapper = new Unwrapper(label);
	unwrapper.visit(value, { depth: 0, source: 0, isSaved, rows: [] });
	return unwrapper.found;
}
