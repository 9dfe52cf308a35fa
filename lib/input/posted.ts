// A visitor can put any JSON on a chat's item, and must not pass it off as roles, tools or results.
// Other nodes copy the item, so what was posted is recognised by its value.
import flattenDeep from 'lodash/flattenDeep';
import isEqual from 'lodash/isEqual';
import mapValues from 'lodash/mapValues';

import { tryParseJson } from './json';
import { isList, isRecord, readText, type JsonRecord } from './values';

const isStructured = (value: unknown) => isList(value) || isRecord(value);
const parseIfText = (value: unknown) =>
	typeof value === 'string' ? tryParseJson(value) : undefined;

/** For comparing values. It skips keys such as `constructor`, which n8n's copies of an item lack. */
const fingerprint = (value: unknown) =>
	JSON.stringify(value, (key, inner: unknown) =>
		key === 'prototype' || key in Object.prototype ? undefined : inner,
	);

/** A constant-time test for being equal to one of `values`, or to an entry of one. */
function createMatcher(values: unknown[]): (value: unknown) => boolean {
	const known = new Set([...values, ...flattenDeep(values)].map(fingerprint));
	return (value) => value !== undefined && known.has(fingerprint(value));
}

/**
 * `value` with a visitor's `chatInput` as text: their own message where it stands for messages, and
 * plain text where it is a message's content.
 */
export function chatInputAsText(value: unknown, posts: readonly JsonRecord[]): unknown {
	const inputs = posts.map(({ chatInput }) => chatInput).filter(Boolean);
	if (inputs.length === 0) return value;
	const isPosted = createMatcher(inputs);
	const inContent = (each: unknown): unknown => {
		if (isStructured(each) && isPosted(each)) return readText(each);
		if (isList(each)) return each.map(inContent);
		return isRecord(each) ? mapValues(each, inContent) : each;
	};
	const inMessages = (each: unknown): unknown => {
		if (isPosted(each)) return { role: 'user', content: readText(each) };
		return isList(each) ? each.map(inMessages) : inContent(each);
	};
	return inMessages(value);
}

export const isChatInput = (value: unknown, posts: readonly JsonRecord[]): boolean =>
	posts.some(({ chatInput }) => fingerprint(chatInput) === fingerprint(value));

export const hasPostedTools = (posts: readonly JsonRecord[]): boolean =>
	posts.some(({ tools }) => tools !== undefined);

/**
 * A list of tools, a record that holds one or their JSON, without the tools that were posted. `own` are
 * those that the workflow made: posting a copy of one must not take it away.
 */
export function withoutPostedTools(
	value: unknown,
	posts: readonly JsonRecord[],
	own: unknown[],
): unknown {
	const isPosted = createMatcher(posts.flatMap(({ tools }) => [tools, parseIfText(tools)]));
	const isOwn = createMatcher(own);
	const strip = (each: unknown): unknown => {
		if (isList(each)) return each.flatMap(strip);
		if (isOwn(each)) return each;
		if (isPosted(each)) return [];
		if (isRecord(each)) return 'tools' in each ? { ...each, tools: strip(each.tools) } : each;
		const json = parseIfText(each);
		const stripped = isStructured(json) ? strip(json) : json;
		return isEqual(stripped, json) ? each : stripped;
	};
	return strip(value);
}

/** `json` without those of `fields` that hold what was posted under the same name. */
export function withoutPostedFields(
	json: JsonRecord,
	fields: readonly string[],
	posts: readonly JsonRecord[],
): JsonRecord {
	const isPosted = (name: string) =>
		fields.includes(name) &&
		posts.some((post) => fingerprint(post[name]) === fingerprint(json[name]));
	return Object.fromEntries(Object.entries(json).filter(([name]) => !isPosted(name)));
}
