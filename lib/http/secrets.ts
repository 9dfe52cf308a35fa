import escapeRegExp from 'lodash/escapeRegExp';

import { recordOr, type JsonRecord } from '../input/values';

const HIDDEN = '[hidden]';

/** A shorter value turns up in a response by chance. */
const MIN_KEY_LENGTH = 8;
/** A shorter value, such as `1`, turns up even as a whole token of an error. */
const MIN_TOKEN_LENGTH = 4;

/** What a header or a dummy key may hold that is no secret. */
const ORDINARY_VALUES = [
	// One or two words, such as `production` or `not-needed`.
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

const isGuessable = (value: string) =>
	value.length < MIN_KEY_LENGTH || ORDINARY_VALUES.some((pattern) => pattern.test(value));

/** A server may repeat a secret without its scheme, or inside JSON text. */
function spellingsOf(secret: string): string[] {
	const token = secret.replace(/^(Bearer|Basic|Token)\s+/i, '');
	const plain = isGuessable(token) ? [token] : [secret, token];
	return plain.flatMap((each) => [each, JSON.stringify(each).slice(1, -1)]);
}

/** The longest come first, so that a secret that starts with another leaves no rest. */
const listSpellings = (secrets: readonly string[]) =>
	[...new Set(secrets.flatMap(spellingsOf))].sort((a, b) => b.length - a.length);

const hideMatches = (text: string, patterns: string[]) =>
	patterns.length === 0 ? text : text.replace(new RegExp(patterns.join('|'), 'g'), HIDDEN);

/** Hides secrets in an error or a trace. A guessable one is hidden only where it is a whole token. */
export function redactError(message: string, secrets: readonly string[]): string {
	const patterns = listSpellings(secrets)
		.filter((secret) => secret.length >= MIN_TOKEN_LENGTH)
		.map((secret) =>
			isGuessable(secret) ? `(?<![\\w-])${escapeRegExp(secret)}(?![\\w-])` : escapeRegExp(secret),
		);
	return hideMatches(message, patterns).replace(MASKED_KEY, HIDDEN);
}

const realSecretPatterns = (secrets: readonly string[]) =>
	listSpellings(secrets)
		.filter((secret) => !isGuessable(secret))
		.map(escapeRegExp);

/** Hides secrets in each text of `record`. Guessable ones stay, since hiding them would damage the data. */
export function redactValues(record: JsonRecord, secrets: readonly string[]): JsonRecord {
	const patterns = realSecretPatterns(secrets);
	const hideInValue = (_key: string, value: unknown) =>
		typeof value === 'string' ? hideMatches(value, patterns) : value;
	return recordOr(JSON.parse(JSON.stringify(record), hideInValue));
}
