import isEmpty from 'lodash/isEmpty';
import isEqual from 'lodash/isEqual';
import mapValues from 'lodash/mapValues';
import omit from 'lodash/omit';

import {
	isList,
	isRecord,
	readText,
	recordOr,
	withoutUnset,
	type JsonRecord,
} from '../../input/values';

export const PASSED_ON_NOTE = { note: 'The tool passed the call on and added no data.' };

/** A node's error can hold its stack and its whole request, headers included. */
function plainError(error: unknown): unknown {
	if (!isRecord(error)) return error;
	const isThrown =
		['stack', 'config'].some((field) => field in error) ||
		(/Error$/.test(readText(error.name)) &&
			(/^(Node|Axios|Expression|Error$)/.test(readText(error.name)) ||
				['cause', 'context', 'request', 'options', 'response'].some((field) => field in error)));
	if (!isThrown) return error;
	const texts = [error.message, error.description].map(readText).filter(Boolean);
	return [...new Set(texts)].join(' ') || 'The tool failed.';
}

const hasToken = (query: unknown) => /^[0-9a-f]{64}$/.test(readText(recordOr(query).signature));
const unlessEmpty = (value: unknown) => (isRecord(value) && isEmpty(value) ? undefined : value);
const withoutSignature = (query: unknown) => unlessEmpty(omit(recordOr(query), 'signature'));

/**
 * A Wait node's row is the request that resumed it: the caller's headers, and the token with which
 * anyone can resume this execution. Later nodes may have put that row anywhere in theirs.
 */
export function withoutRequestSecrets(value: unknown): unknown {
	if (isList(value)) return value.map(withoutRequestSecrets);
	if (!isRecord(value) || 'toJSON' in value) return value;
	const row = mapValues(value, withoutRequestSecrets);
	if ('formQueryParameters' in row)
		return withoutUnset({ ...row, formQueryParameters: withoutSignature(row.formQueryParameters) });
	const isRequest = 'executionMode' in row ? 'webhookUrl' in row : hasToken(row.query);
	if (!isRequest) return row;
	const { headers, webhookUrl, executionMode, ...rest } = row;
	return withoutUnset({
		...rest,
		params: unlessEmpty(row.params),
		query: withoutSignature(row.query),
	});
}

/** Reduces a sub-agent's result to its answer, so that its history stays out of the caller's. */
export function stripAgentMetadata(result: JsonRecord): JsonRecord {
	if (!('stop_reason' in result && 'has_tool_call' in result)) return result;
	const { messages, has_tool_call, turn, usage, tokenUsage, trace, response, ...answer } = result;
	// A history that the server keeps, or a response that still runs, can be continued by its ID.
	const needsId = isList(messages) ? messages.length === 0 : answer.stop_reason === 'background';
	const data = answer.json_output ?? answer.text;
	const repeats =
		!isList(messages) && (isEqual(answer.output, data) || isEqual({ output: answer.output }, data));
	return omit(
		answer,
		['reasoning_summaries', 'intermediateSteps'],
		needsId ? [] : 'response_id',
		repeats ? 'output' : [],
	);
}

/**
 * What the model should read of a branch's row: without the call's own fields that the branch passed on,
 * and `undefined` for the empty row that 'Always Output Data' makes.
 */
export function rowForModel(json: JsonRecord, call: JsonRecord | undefined): unknown {
	if (Object.keys(json).length === 0) return undefined;
	const hasRound =
		call !== undefined && recordOr(json.round).id === recordOr(call.round).id && 'round' in json;
	const own = Object.entries(json).filter(
		([key, value]) => !(hasRound && isEqual(value, call[key])),
	);
	if (own.length === 0) return PASSED_ON_NOTE;
	const row = stripAgentMetadata(Object.fromEntries(own));
	if (!row.error) return withoutRequestSecrets(row);
	// A model node's error holds its usage and may hold its history, so that a person can resume it.
	const details = ['description', 'turn', 'usage'].every((name) => name in recordOr(row.details))
		? recordOr(row.details).description
		: plainError(row.details);
	return withoutRequestSecrets(withoutUnset({ ...row, error: plainError(row.error), details }));
}
