import isEqual from 'lodash/isEqual';

import { isRecord, readText, recordOr, withoutUnset, type JsonRecord } from '../input/values';

export const PASSED_ON = { note: 'The tool passed the call on and added no data.' };

/** A node's error can hold its stack and its whole request, headers included. */
function plainError(error: unknown): unknown {
	if (!isRecord(error)) return error;
	const isThrown = 'stack' in error || 'config' in error || /Error$/.test(readText(error.name));
	if (!isThrown) return error;
	const texts = [error.message, error.description].map(readText).filter(Boolean);
	return [...new Set(texts)].join(' ') || 'The tool failed.';
}

/**
 * What the model should read of a branch's row: without the fields of the call that rode along,
 * and `undefined` for the empty row that 'Always Output Data' makes.
 */
export function rowForModel(json: JsonRecord, call: JsonRecord | undefined): unknown {
	if (Object.keys(json).length === 0) return undefined;
	const hasRound =
		call !== undefined && recordOr(json.round).id === recordOr(call.round).id && 'round' in json;
	const own = Object.entries(json).filter(
		([key, value]) => !(hasRound && isEqual(value, call[key])),
	);
	if (own.length === 0) return PASSED_ON;
	const row = Object.fromEntries(own);
	if (!row.error) return hasRound ? row : json;
	return withoutUnset({ ...row, error: plainError(row.error), details: plainError(row.details) });
}
