// Tells what is said in a chat from what is said about it.
import { readTime } from '../../input/times';
import { isBlank, isList, isRecord } from '../../input/values';
import { PERSON_COLUMNS, ROLE_COLUMNS } from './columns';
import { isOneOf, words, wordsOfName } from './entry';

/** Nothing inside these was said in the chat. */
const SEALED = words(`
	usage usage_metadata token_usage safety_settings safety_ratings tools functions tool_choice
	response_format annotations citations logprobs headers user_profile bot_profile profile icons
	reactions mentions`);

const METADATA = [
	...SEALED,
	...words(`
	metadata meta response_metadata additional_kwargs config settings generation_config params options
	user_agent browser device os location country city timezone tz language locale title subject summary
	topic category intent sentiment tags labels status state model models provider guild channel inbox
	assignee requester contact participants members team company organization department slug version`),
];

/** The last word of a name such as `sender_name` or `messageType`. */
const METADATA_END = new Set(
	words(`id ids uuid key name nickname type kind role at on time date timestamp url uri link path email
	phone code format status state reason model version hash signature count label color title`),
);

const SAID =
	/^(message|msg|text|content|body|question|query|prompt|input|answer|response|reply|output|completion|comment|utterance|said|says)s?$/;

const PROMPT = /^(system|prompt|preamble|instructions?)$/;

export const isMetadata = (name: string): boolean =>
	METADATA_END.has(wordsOfName(name).at(-1) ?? '') ||
	isOneOf(name, METADATA) ||
	isOneOf(name, ROLE_COLUMNS);

/** Whether a field of this name holds what someone said. */
export const namesSpeech = (name: string): boolean => SAID.test(wordsOfName(name).at(-1) ?? '');

export const isSealed = (name: string): boolean => isOneOf(name, SEALED);

/** Among other metadata, only a field that is named for a message or a prompt can be one. */
export const standsOut = (name: string, text: string): boolean =>
	(namesSpeech(name) || wordsOfName(name).some((word) => PROMPT.test(word))) &&
	!/^[a-z\d_./-]+$/.test(text);

const PROSE = /\p{L}\S*\s+\S*[\p{L}\p{N}]|\p{L}[.?!…]$|[\p{sc=Han}\p{sc=Hiragana}\p{sc=Thai}]/u;
const MAX_NAME = 30;

/** Under a name that says nothing, a single word is more likely a value than a message. */
export function couldBeMessage(name: string, text: string): boolean {
	if (namesSpeech(name)) return !text.startsWith('data:');
	const start = text.slice(0, 200);
	const isPerson =
		text.length <= MAX_NAME && isOneOf(name, [...PERSON_COLUMNS, 'agent']) && !/[.?!]$/.test(text);
	return PROSE.test(start) && !isPerson && !(text.length <= 2 * MAX_NAME && readTime(text));
}

/** Nothing but blanks, however they are wrapped, as in `{}` or `{ parts: [{ text: '' }] }`. */
export function isHollow(value: unknown, depth = 0): boolean {
	if (!isRecord(value) && !isList(value)) return isBlank(value);
	const isEmpty = ([name, inner]: [string, unknown]) =>
		name === 'role' || isHollow(inner, depth + 1);
	return depth < 5 && Object.entries(value).every(isEmpty);
}

/** A list's parts are left to the forms, which name those that they leave out. */
export const isEmptyContent = (content: unknown): boolean =>
	isList(content) ? content.every((part) => isHollow(part, 4)) : isHollow(content);
