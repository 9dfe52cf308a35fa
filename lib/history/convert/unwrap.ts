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
import type { HistoryItem } from '../items';
import { CHAT_COLUMNS, LIST_COLUMNS } from './columns';
import { fieldsOf, hasColumn, isOneOf, quoted, words, type Fields, type Report } from './entry';
import { isHeader } from './header';
import { looksLikeJson, parseText } from './parseText';
import { firstOf, readEntry } from './readEntry';
import { roleNamed, roleOf } from './roles';

const MAX_DEPTH = 14;
/** How far into a field of an unknown name messages are looked for. */
const PROBE = { depth: 5, entries: 5 };

const WRAPPERS = [
	...LIST_COLUMNS,
	...words('data items rows records results pages thread message item json body fields payload'),
];
/** What was sent and what came back, which together make one chat. */
const EXCHANGE = words('request input prompt response output completion');
const PAGING = words('has_more next_cursor cursor next_page_token next next_page page offset');
const SYSTEM_PROMPTS = words('system_prompt system_instruction system_message');
const SAID_BESIDE = words('instruction question query prompt answer response completion');

/** A record that holds a list of messages, and so is a chat or a part of one. */
export interface Holder {
	/** The record's own ID or title, or the name of the field that it was found in. */
	name: string;
	field: Fields;
}

/** Where a value was found. */
interface Place {
	depth: number;
	/** The position in the outermost list, which may be that of n8n's input items. */
	source: number;
	/** It comes from a file or from text, rather than from a list that an expression made. */
	isSaved: boolean;
	inPage?: boolean;
	chatId?: string;
	holder?: Holder;
	/** The records around it up to the nearest list, innermost first. A row's time is its message's. */
	rows: Fields[];
	name?: string;
	/** It is, or is in, a list's entry that was JSON text by itself. */
	isEncoded?: boolean;
}

export interface SourceMessage extends Place {
	value: unknown;
	/** Its place in the input, from 1, by which warnings name it. */
	position: number;
	/** Empty where it could not be read. */
	items: HistoryItem[];
	isReadable: boolean;
	isNative: boolean;
	/** A system prompt that stood beside the messages. */
	isPrompt?: boolean;
	/** What the user is told about it. */
	reasons: string[];
	report: Report;
}

export interface Unwrapped {
	entries: SourceMessage[];
	/** The `{ object: 'list' }` replies that the entries came in. */
	pages: JsonRecord[];
	/** What was left out around the entries. */
	notes: Array<{ holder?: Holder; reason: string }>;
}

const isEmpty = (value: unknown) => isBlank(value) || (isList(value) && value.length === 0);
const isNested = (value: unknown) =>
	typeof value === 'string' ? looksLikeJson(value) : typeof value === 'object' && value !== null;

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

const isHeaderRow = (row: unknown): row is string[] =>
	isList(row) && row.every((cell) => typeof cell === 'string') && isHeader(row);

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

/** Lists that stand for messages: a sheet's rows, `[role, text]`, or `[question, answer]`. */
function asRecords(list: unknown[]): unknown[] {
	const isPlain = (row: unknown): row is unknown[] => isList(row) && !row.some(isList);
	if (!list.every(isPlain)) return list;
	const [header = [], ...rows] = list;
	if (isHeaderRow(header))
		return rows.map((row) => Object.fromEntries(header.map((name, at) => [name, row[at]])));
	if (!list.every((row) => row.length === 2 && !row.some(isNested))) return list;
	const hasRoles = list.every(([role]) => roleNamed(role));
	return list.map(([a, b]) => (hasRoles ? { role: a, content: b } : { question: a, answer: b }));
}

class Unwrapper {
	readonly found: Unwrapped = { entries: [], pages: [], notes: [] };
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
		if (!isChat && this.add(value, row, field))
			return this.addPrompt(field(...SYSTEM_PROMPTS), row);
		if (!this.open(value, field, row)) this.add(value, row);
	}

	private visitList(list: unknown[], place: Place): void {
		// An expression joins histories by listing them. A file lists chats that way.
		const areChats = place.isSaved && list.length > 1 && list.every(isList);
		for (const [index, value] of asRecords(list).entries()) {
			this.visit(value, {
				...place,
				source: place.depth === 1 ? index : place.source,
				rows: [],
				name: undefined,
				isEncoded: typeof value === 'string',
				...(areChats && isList(value) && { holder: { name: '', field: fieldsOf({}) } }),
			});
		}
	}

	/** With `field`, adds the value only if it can be read. Without, adds it as unreadable. */
	private add(value: unknown, place: Place, field?: Fields, isPrompt = false): boolean {
		const reasons: string[] = [];
		const report: Report = (reason) => void reasons.push(reason);
		const reading = field && readEntry(recordOr(value), field, report);
		if (field && !reading) return false;
		const { items = [], isNative = false } = reading ?? {};
		const position = isPrompt ? 0 : ++this.count;
		const isReadable = reading !== undefined;
		const read = { items, isNative, isReadable, isPrompt, reasons, report };
		this.found.entries.push({ ...place, value, position, ...read });
		return true;
	}

	private addPrompt(prompt: unknown, place: Place, role = 'system'): void {
		if (isEmpty(prompt)) return;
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
		const exchange = among(EXCHANGE).filter(isFilled);
		const wrappers = among(WRAPPERS);
		const wrapper = wrappers.find(isFilled);
		if (wrapper) return { contents: [wrapper], isKeyed: false };
		if (exchange.length > 0) return { contents: exchange, isKeyed: false };
		const others = roleOf(field) || field('role') ? [] : nested.filter(isFilled);
		if (others.length > 0) return { contents: others, isKeyed: true };
		return { contents: wrappers.slice(0, 1), isKeyed: false };
	}

	private open(record: JsonRecord, field: Fields, place: Place): boolean {
		const reasons: string[] = [];
		const opened = firstOf((form) => form.open?.(record, (reason) => reasons.push(reason)));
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
		const isExchange = !isKeyed && contents.length > 1;
		const isHolder = !inPage && !isReply && (isExchange || (hasList && (isNamed || isKeyed)));
		const holder = isHolder ? { name, field } : place.holder;
		const inner = { ...place, holder, name: name || undefined, inPage: inPage || place.inPage };

		if (!isKeyed) {
			const config = fieldsOf(recordOr(field('config')));
			const prompt = field('system', 'preamble', ...SYSTEM_PROMPTS) ?? config(...SYSTEM_PROMPTS);
			this.addPrompt(prompt, inner);
			this.addPrompt(field('instructions'), inner, 'developer');
			reasons.push(...besideOf(record, keys).map((key) => `the field ${quoted(key)} was left out`));
		}
		for (const [key, value] of contents) {
			// Messages can be filed under their own IDs, as chats can.
			const isApart = isKeyed && contents.length > 1;
			const apart = isApart && {
				name: key,
				...(!isRecord(value) && { holder: { name: key, field } }),
			};
			this.visit(value, { ...inner, ...apart, ...(isExchange && { holder, name }) });
		}
		for (const reason of reasons) this.found.notes.push({ holder, reason });
		return true;
	}
}

/** Fields beside a chat's messages that seem to hold more of it. */
const besideOf = (record: JsonRecord, taken: string[]): string[] =>
	taken.includes('')
		? []
		: Object.keys(record).filter((key) => {
				const value = record[key];
				if (taken.includes(key) || isBlank(value) || isOneOf(key, ['system', ...SYSTEM_PROMPTS]))
					return false;
				if (typeof value === 'string' && isOneOf(key, SAID_BESIDE)) return true;
				return isList(value) && !isOneOf(key, ['tools', 'functions']) && holdsMessages(value, 4);
			});

/** The entries of a history, read, out of whatever lists, pages, rows and JSON text hold them. */
export function unwrap(value: unknown, label: string, isSaved: boolean): Unwrapped {
	const unwrapper = new Unwrapper(label);
	unwrapper.visit(value, { depth: 0, source: 0, isSaved, rows: [] });
	return unwrapper.found;
}
