// Results may be fetched a day later by another workflow, so what they need travels with the batch.
import { deflateSync, inflateSync } from 'node:zlib';

import { tryParseJson } from '../../../input/json';
import { LIMITS } from '../../../input/limits';
import { Problem } from '../../../input/problem';
import { isBlank, readText, recordOr, stringOr, type JsonRecord } from '../../../input/values';

/** Identifies our batches on a server that keeps no metadata. */
export const BATCH_FILE_NAME = 'n8n-responses-loop-requests.jsonl';

const MAX_KEY_LENGTH = 200;
/** Metadata has 16 values of 512 characters, and two of them are the submission and the digest. */
const MAX_PIECES = 14;
const PIECE_LENGTH = 512;

/** A request's `custom_id`: the index of its item, and the user's key as JSON. Keys may repeat. */
export function customIdOf(index: number, key: unknown): string {
	if (isBlank(key)) return String(index);
	const json = JSON.stringify(key);
	if (json.length <= MAX_KEY_LENGTH) return `${index}:${json}`;
	throw new Problem(
		`'Batch Key' has ${json.length} characters, and the limit is ${MAX_KEY_LENGTH}`,
		"Use something short that leads back to the item, such as a row's ID.",
	);
}

/** The submission that a batch is part of, if it was made here. */
export const submissionOf = (batch: { metadata?: unknown }): string =>
	stringOr(recordOr(batch.metadata).n8n_submission);

/** A request's item and key. In a batch that was made elsewhere, they are its line and its `custom_id`. */
export function readCustomId(customId: string, line: number, isOurs: boolean) {
	const [, index, key] = (isOurs && /^(\d+)(?::(.*))?$/s.exec(customId)) || [];
	if (index === undefined) return { index: line, key: customId };
	return { index: Number(index), key: key === undefined ? Number(index) : tryParseJson(key) };
}

export function packSettings(settings: JsonRecord): string {
	const packed = deflateSync(JSON.stringify(settings)).toString('base64');
	if (packed.length <= PIECE_LENGTH * MAX_PIECES) return packed;
	throw new Problem(
		"'Structured Output' is too large to travel with a batch",
		'Shorten its descriptions, or leave out fields.',
	);
}

export function buildBatchMetadata(submission: string, digest: string, settings: string) {
	const pieces = settings.match(new RegExp(`.{1,${PIECE_LENGTH}}`, 'g')) ?? [];
	return {
		n8n_submission: submission,
		n8n_digest: digest,
		...Object.fromEntries(pieces.map((piece, at) => [`n8n_settings_${at}`, piece])),
	};
}

export function unpackSettings(batch: { metadata?: unknown }): JsonRecord {
	const metadata = recordOr(batch.metadata);
	const pieces = Array.from({ length: MAX_PIECES }, (_, at) => metadata[`n8n_settings_${at}`]);
	const packed = Buffer.from(pieces.map(readText).join(''), 'base64');
	if (packed.length === 0) return {};
	const json = inflateSync(packed, { maxOutputLength: LIMITS.untidyJsonBytes }).toString();
	return recordOr(tryParseJson(json));
}
