import escapeRegExp from 'lodash/escapeRegExp';

import { recordOr, type JsonRecord } from '../input/values';

const HIDDEN = '[hidden]';

/** A shorter value turns up in a response by chance. */
const MIN_KEY_LENGTH = 8;
/** A shorter value, such as `1`, turns up even as a whole token of an error. */
const MIN_TOKEN_LENGTH = 4;

/** What guides tell people to enter as the key of a server that asks for none. */
const PLACEHOLDER_KEY =
	/^(sk-)?((not|no)[ _-]?(key[ _-]?)?(needed|required|used)|lm[ _-]?studio|llama[ ._-]?cpp|placeholder|anything|whatever|(your|dummy|fake|no)[ _-]?(api[ _-]?)?key)$/i;

/** What a header may hold that is no secret. */
const ORDINARY_VALUES = [
	// One or two words, such as `production`.
	/^([A-Z]?[a-z]{1,12}|[A-Z]{1,12})([ _-]([A-Z]?[a-z]{1,12}|[A-Z]{1,12}))?$/,
	// Media types.
	/^((application|text|image|audio|video|multipart)\/[a-z.+-]+([,;] ?(charset=[\w-]+)?)?)+$/,
	// API versions, such as `2025-04-01-preview`.
	/^\d{4}-\d\d-\d\d(-[a-z]+)?$/,
	// A site's address without a path, as in `HTTP-Referer`.
	/^https?:\/\/[\w.:-]+\/?$/,
];

/** OpenAI's errors show the start and the end of a key that it refuses. */
const MASKED_KEY = /\bsk-[\w-]*\*{3,}[\w-]*/g;

const SCHEME = /^(Bearer|Basic|Token)\s+/i;

/** A token may start right after an escape, such as `%20` or `\n`, although that ends in a letter or digit. */
const ESCAPE = String.raw`%(?:25)*[\da-fA-F]{2}|\\[bfnrtv]|\\x[\da-fA-F]{2}|\\u[\da-fA-F]{4}`;
const TOKEN_START = String.raw`(?:(?<![\w-])|(?<=${ESCAPE}))`;
const TOKEN_END = String.raw`(?![\w-])`;

const withoutScheme = (secret: string) => secret.replace(SCHEME, '');

const isShort = (value: string) => value.length < MIN_KEY_LENGTH;

const isOrdinaryKey = (key: string) =>
	PLACEHOLDER_KEY.test(key) || (isShort(key) && /^([a-z]*|\d*)$/i.test(key));

const isOrdinaryValue = (value: string) =>
	isShort(value) || ORDINARY_VALUES.some((pattern) => pattern.test(value));

/** A server may repeat a secret without its scheme, inside JSON text, or inside an address. */
function spellingsOf(secret: string): string[] {
	const token = withoutScheme(secret);
	if (token.length < MIN_TOKEN_LENGTH) return [];
	const plain = isShort(token) ? [token] : [secret, token];
	return plain.flatMap((each) => [
		each,
		JSON.stringify(each).slice(1, -1),
		encodeURIComponent(each.toWellFormed()),
	]);
}

/** Gives a function that hides each secret wherever it stands, and a short one only as a whole token. */
function createHider(secrets: readonly string[]): (text: string) => string {
	const patterns = [...new Set(secrets.flatMap(spellingsOf))]
		// The longest come first, so that a secret that starts with another leaves no rest.
		.sort((a, b) => b.length - a.length)
		.map((each) =>
			isShort(each) ? TOKEN_START + escapeRegExp(each) + TOKEN_END : escapeRegExp(each),
		);
	if (patterns.length === 0) return (text) => text;
	const anySecret = new RegExp(patterns.join('|'), 'g');
	return (text) => text.replace(anySecret, HIDDEN);
}

/** Hides secrets in an error or a trace. */
export function redactError(message: string, secrets: readonly string[]): string {
	return createHider(secrets)(message).replace(MASKED_KEY, HIDDEN);
}

/**
 * Hides secrets in each text of `record`. Ordinary values stay, since hiding them would damage the data.
 * The first of `secrets` is the credential's own key, as `readEndpoint` lists them.
 */
export function redactValues(record: JsonRecord, secrets: readonly string[]): JsonRecord {
	const realSecrets = secrets.filter((secret, index) => {
		const isKey = index === 0 || SCHEME.test(secret);
		const token = withoutScheme(secret);
		return isKey ? !isOrdinaryKey(token) : !isOrdinaryValue(token);
	});
	const hide = createHider(realSecrets);
	const hideInValue = (_key: string, value: unknown) =>
		typeof value === 'string' ? hide(value) : value;
	return recordOr(JSON.parse(JSON.stringify(record), hideInValue));
}
