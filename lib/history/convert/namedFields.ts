// For a source that is not read right by itself, the user names its fields.
import { Problem } from '../../input/problem';
import {
	isBlank,
	isList,
	isRecord,
	readId,
	readText,
	recordOr,
	recordsIn,
	withoutUnset,
	type JsonRecord,
} from '../../input/values';
import { CHAT_COLUMNS, CONTENT_COLUMNS, SPEAKER_COLUMNS, TIME_COLUMNS } from './columns';
import { fieldsOf, isOneOf, LACKS_PAGE, plainName, quoted, words } from './entry';
import { fieldsIn } from './leaves';
import { entriesOf } from './lists';
import { looksLikeJson, parseText } from './parseText';
import { roleNamed, roleOf, type Role } from './roles';

export interface NamedFields {
	list: string;
	text: string;
	speaker: string;
	time: string;
	/** The speakers who are the assistant, with commas between them. */
	assistant: string;
}

/** Reads the option 'History Fields'. `undefined` where it names nothing. */
export function readNamedFields(form: unknown): NamedFields | undefined {
	const given = recordOr(recordOr(form).values);
	const [list = '', text = '', speaker = '', time = '', assistant = ''] = words(
		'list text speaker time assistant',
	).map((name) => readId(given[name]));
	return list || text || speaker || time || assistant
		? { list, text, speaker, time, assistant }
		: undefined;
}

const MAX_DEPTH = 8;
const MAX_SPEAKERS = 12;
/** Slack names a bot in other fields than a person. */
const BOTS = words('bot_profile bot_id');
const WRITERS = ['role', ...SPEAKER_COLUMNS, ...words('user username user_name name direction')];
const EVENT =
	/^service$|^(recipient|thread|channel)_?(add|remove|created|name|icon)|(join|leave|topic|purpose|archive|pinned)(_?(message|item))?$/i;
/** These would make a form of its own out of a message that is to be read as a plain one. */
const REPLACED = [
	...SPEAKER_COLUMNS,
	...CONTENT_COLUMNS,
	...words('role type parts blocks replies'),
];

const opened = (value: unknown) =>
	typeof value === 'string' && looksLikeJson(value) ? parseText(value, 'History') : value;

const fieldNamed = (record: JsonRecord, name: string) =>
	Object.entries(record).find(([key]) => plainName(key) === plainName(name))?.[1];

/** The value at a path such as `author.name`. A path may begin further out, as the fields of a refusal do. */
function valueAt(record: unknown, path: string, mayBeLonger = true): unknown {
	if (!isRecord(record)) return undefined;
	const [, first = '', rest] = /^(.*?)(?:\[\d*\])?\.(.+)$/.exec(path) ?? [];
	const own = Object.hasOwn(record, path)
		? record[path]
		: rest
			? undefined
			: fieldNamed(record, path);
	if (own !== undefined || !rest) return own;
	const inner = fieldNamed(record, first);
	if (inner === undefined) return mayBeLonger ? valueAt(record, rest) : undefined;
	const found = [opened(inner)].flat().map((each) => valueAt(each, rest, false));
	return found.length > 1 ? found.filter((each) => each !== undefined) : found[0];
}

/** Telegram cuts a text into pieces wherever its style changes. */
const textOf = (value: unknown): string =>
	isList(value)
		? value.map(textOf).join('')
		: readText(isRecord(value) ? (fieldsOf(value)(...CONTENT_COLUMNS) ?? '') : value);

const isMedia = (part: unknown) =>
	/image|file|document|audio|^tool_/.test(readId(recordOr(part).type));

/** Each way in which a record names its speaker, the likeliest first. */
function labelsOf(record: JsonRecord, { speaker }: NamedFields): string[] {
	const field = fieldsOf(record);
	const named = speaker ? valueAt(record, speaker) : undefined;
	const values = isBlank(named) ? WRITERS.map((name) => field(name)) : [named];
	return [...values, ...BOTS.map((name) => field(name))]
		.flatMap((value) =>
			isRecord(value) ? words('name username nickname id').map((name) => value[name]) : [value],
		)
		.map((value) => (typeof value === 'boolean' ? String(value) : readId(value)))
		.filter(Boolean);
}

/** Rewrites a source as plain messages, by the fields that the user has named. */
export class NamedReader {
	readonly warnings: string[] = [];
	/** What one of `warnings` names, and the pieces of texts that were joined. */
	readonly accounted: unknown[] = [];
	private notices = 0;
	private hasLastPage = false;
	private readonly speakers = { user: new Set<string>(), assistant: new Set<string>() };
	private readonly found = new Set<keyof NamedFields>();

	constructor(
		private readonly names: NamedFields,
		private readonly label: string,
	) {}

	read(source: unknown): unknown {
		const { names, speakers, found, label } = this;
		const value = names.list ? this.listsIn(source) : this.messagesIn(source);
		const missing = (['list', 'text', 'speaker', 'time'] as const).find(
			(name) => names[name] && !found.has(name),
		);
		if (missing) {
			throw new Problem(
				`'${label}' has no field ${quoted(names[missing])}`,
				`Correct it under 'History Fields'. The fields are: ${fieldsIn(source)}.`,
			);
		}
		const people = [...speakers.user].slice(0, MAX_SPEAKERS).map(quoted).join(', ');
		if (speakers.assistant.size === 0 && speakers.user.size > 0) {
			throw new Problem(
				names.assistant
					? `Nobody in '${label}' is called ${quoted(names.assistant)}`
					: `It is not clear who in '${label}' is the assistant`,
				`Under 'History Fields', set 'Assistant' to one of its speakers: ${people}.`,
			);
		}
		if (speakers.user.size > 1)
			this.warnings.push(`has several people (${people}), who all became the user.`);
		if (names.list && !this.hasLastPage) this.warnings.push(LACKS_PAGE);
		if (this.notices > 0)
			this.warnings.push(
				`has ${this.notices} ${this.notices > 1 ? 'notices' : 'notice'} that the result leaves out, such as that someone joined.`,
			);
		return value;
	}

	/** The chats that hold the named list, at any depth. */
	private listsIn(given: unknown, path: string[] = [], depth = 0): unknown[] {
		const value = opened(given);
		if (depth > MAX_DEPTH || !(isList(value) || isRecord(value))) return [];
		const steps = this.names.list.replaceAll(/\[\d*\]/g, '').split('.');
		const name = steps.pop() ?? '';
		const isThere = steps.every(
			(step, at) => plainName(path.at(at - steps.length) ?? '') === plainName(step),
		);
		const list =
			isRecord(value) && opened(value[this.names.list] ?? (isThere && fieldNamed(value, name)));
		if (!isRecord(value) || !(isList(list) || isRecord(list))) {
			return Object.entries(value).flatMap(([key, inner]) =>
				this.listsIn(inner, isList(value) ? path : [...path, key], depth + 1),
			);
		}
		this.hasLastPage ||= value.has_more !== true;
		this.found.add('list');
		const about = Object.entries(value).filter(([name]) =>
			isOneOf(name, ['id', 'name', 'title', ...CHAT_COLUMNS]),
		);
		const messages = this.messagesIn(Object.values(list), depth + 1);
		return [{ ...Object.fromEntries(about.filter(([, each]) => each !== list)), messages }];
	}

	private messagesIn(given: unknown, depth = 0, isListed = false): unknown {
		const value = opened(given);
		const { text, speaker, time, assistant } = this.names;
		if (depth > MAX_DEPTH || !(text || speaker || time || assistant)) return value;
		if (isList(value))
			return (value.every(isRecord) ? value : entriesOf(value).map((each) => each.value)).map(
				(each) => this.messagesIn(each, depth + 1, true),
			);
		if (!isRecord(value)) return value;
		const saidIn = (record: JsonRecord) =>
			text ? valueAt(record, text) : fieldsOf(record)(...CONTENT_COLUMNS);
		const isMessage = (each: unknown) =>
			isRecord(each) && saidIn(each) !== undefined && labelsOf(each, this.names).length > 0;
		const said = saidIn(value);
		const labels = labelsOf(value, this.names);
		const holdsList = Object.values(value).some((inner) => isList(inner) && inner.some(isMessage));
		// A chat and its channel have names too, so a record without text is a message only in a list.
		if (labels.length > 0 && !holdsList && (said !== undefined || isListed))
			return this.messageOf(value, said, labels);
		if (said !== undefined && !holdsList) this.found.add('text');
		const inner = Object.entries(value).map(([name, each]) => [
			name,
			isList(each) || isRecord(each) ? this.messagesIn(each, depth + 1) : each,
		]);
		return Object.fromEntries(inner);
	}

	private messageOf(record: JsonRecord, said: unknown, labels: string[]): unknown {
		const { names, found } = this;
		if ([record.type, record.subtype].some((kind) => EVENT.test(readId(kind)))) {
			this.notices++;
			return void this.accounted.push(record);
		}
		const time = names.time ? valueAt(record, names.time) : undefined;
		const given = { text: said, time, speaker: valueAt(record, names.speaker) };
		for (const name of ['text', 'time', 'speaker'] as const)
			if (given[name] !== undefined) found.add(name);

		const role = this.roleOf(record, labels);
		if (role === 'user' || role === 'assistant') this.speakers[role].add(labels[0] ?? '');
		const hasMedia = isList(said) && said.some(isMedia);
		if (isList(said) && !hasMedia) this.accounted.push(said);
		// Slack repeats a styled text piece by piece.
		if (!isBlank(said))
			this.accounted.push(recordsIn(record.blocks).filter(({ type }) => type === 'rich_text'));
		const replaced = time === undefined ? REPLACED : [...REPLACED, ...TIME_COLUMNS];
		return withoutUnset({
			...Object.fromEntries(Object.entries(record).filter(([name]) => !isOneOf(name, replaced))),
			...(/note$/i.test(readId(record.type)) && { private: true }),
			role,
			content: hasMedia ? said : textOf(said),
			...(time !== undefined && { created_at: time }),
		});
	}

	/** People choose their own names, so only a field that is called `role` makes anyone more than a speaker. */
	private roleOf(record: JsonRecord, labels: string[]): Role {
		const { assistant, speaker } = this.names;
		const assistants = [assistant, ...assistant.split(',')].map((name) =>
			name.trim().toLowerCase(),
		);
		if (labels.some((each) => assistants.includes(each.toLowerCase()))) return 'assistant';
		const field = fieldsOf(record);
		const known = (speaker ? undefined : roleOf(field)) ?? roleNamed(labels[0]);
		if (known === 'assistant') return assistant ? 'user' : known;
		return known && known === roleNamed(field('role')) ? known : 'user';
	}
}
