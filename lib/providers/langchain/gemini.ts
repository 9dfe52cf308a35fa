import mapValues from 'lodash/mapValues';

import { isList, isRecord, recordOr, recordsIn, type JsonRecord } from '../../input/values';
import type { Dialect, FunctionSpec } from './dialect';

const PLAIN_KEYWORDS =
	/^(type|title|description|nullable|default|required|enum|pattern|(min|max)(imum|Items|Length))$/;

/** The schema in the part of OpenAPI that `parameters` takes, or `undefined` if it needs more. */
function asOpenApi(schema: unknown): JsonRecord | undefined {
	const { properties, items, additionalProperties = false, $schema, ...rest } = recordOr(schema);
	const isPlain =
		typeof rest.type === 'string' &&
		additionalProperties === false &&
		Object.keys(rest).every((keyword) => PLAIN_KEYWORDS.test(keyword)) &&
		(!isList(rest.enum) || rest.enum.every((value) => typeof value === 'string' && value !== ''));
	if (!isPlain) return undefined;
	if (rest.type === 'array') {
		const each = asOpenApi(items);
		return each && { ...rest, items: each };
	}
	if (rest.type !== 'object') return rest;
	const fields = mapValues(recordOr(properties), asOpenApi);
	const all = Object.values(fields);
	return all.length > 0 && all.every(Boolean) ? { ...rest, properties: fields } : undefined;
}

function toFunctionDeclaration({ parameters, ...named }: FunctionSpec): JsonRecord {
	const plain = asOpenApi(parameters);
	return plain ? { ...named, parameters: plain } : { ...named, parametersJsonSchema: parameters };
}

/** Gemini wants the results of a turn's calls in one message, and the client sends one for each. */
function withResultsJoined(request: JsonRecord): JsonRecord {
	const isResults = (content?: JsonRecord) =>
		recordsIn(content?.parts).some((part) => 'functionResponse' in part);
	const contents: JsonRecord[] = [];
	for (const content of recordsIn(request.contents)) {
		const last = contents.at(-1);
		if (last && isResults(last) && isResults(content))
			last.parts = [last.parts, content.parts].flat();
		else contents.push({ ...content });
	}
	return { ...request, contents };
}

/** A blocked reply has no content or no candidate, and the client would fail before it said why. */
function withContent(response: JsonRecord): JsonRecord {
	const isBlocked = Boolean(recordOr(response.promptFeedback).blockReason);
	const given = isBlocked ? [{ finishReason: 'SAFETY' }] : recordsIn(response.candidates);
	const candidates = given.map((each) => ({ content: { role: 'model', parts: [] }, ...each }));
	return { ...response, candidates };
}

interface GeminiClient {
	generateContent(request: JsonRecord, options: object): Promise<{ response: JsonRecord }>;
	generateContentStream(
		request: JsonRecord,
		options: object,
	): Promise<{ stream: AsyncIterable<JsonRecord>; response: Promise<unknown> }>;
}

export const geminiDialect: Dialect = {
	provider: 'google',
	tools: (functions) => [{ functionDeclarations: functions.map(toFunctionDeclaration) }],
	choice(choice) {
		if (isRecord(choice)) return choice.name;
		return choice === 'none' ? 'none' : 'any';
	},
	file: ({ mimeType, base64 }) =>
		/^image\/|\/pdf$/.test(mimeType) ? { type: 'media', mimeType, data: base64 } : undefined,
	replaysTextOnly: true,
	alwaysNamesEnd: true,
	prepare(model, { interceptor }) {
		const { signal } = interceptor;
		const recordResponse = (response: JsonRecord) => {
			interceptor.recordEvent(response);
			return withContent(response);
		};
		async function* recordStream(stream: AsyncIterable<JsonRecord>) {
			for await (const response of stream) yield recordResponse(response);
		}
		const client = model.client as GeminiClient;
		const original = Object.getPrototypeOf(client) as GeminiClient;
		client.generateContent = async (request) => {
			const result = await original.generateContent.call(client, withResultsJoined(request), {
				signal,
			});
			return { response: recordResponse(result.response) };
		};
		client.generateContentStream = async (request) => {
			const { stream, response } = await original.generateContentStream.call(
				client,
				withResultsJoined(request),
				{ signal },
			);
			// Nobody awaits `response`, so a failed stream would leave an unhandled rejection.
			return { stream: recordStream(stream), response: response.catch(() => undefined) };
		};
	},
};
