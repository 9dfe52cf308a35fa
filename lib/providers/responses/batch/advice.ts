// The advice for an ordinary request would often mislead in a batch, which nothing here can repeat.
import { Problem } from '../../../input/problem';
import type { ErrorFacts } from '../../errors/readError';
import { isRetryable } from '../../errors/retry';
import { ServerError } from '../../errors/ServerError';

const TURN_OFF = "turn off the option 'Submit as Batch'";

/** By the codes and words of OpenAI and Azure. The first that fits wins. */
const BATCH_FIXES: Array<[RegExp, string]> = [
	[
		/token_limit_exceeded|request_limit_exceeded|enqueued (token|request)|too_many_(tasks|batches)|batch.{0,40}limit (reached|exceeded)/i,
		'The account has too much in its queue. Wait until your other batches have ended, or send fewer items at a time.',
	],
	[
		/model_not_found|invalid_deployment|not supported (by|in|for) (the )?batch|globalbatch/i,
		`The Batch API does not have this model. Pick another 'Model', or ${TURN_OFF}. On Azure, it must be a deployment of a batch type.`,
	],
	[
		/url_mismatch|mismatched_url|invalid_url|(invalid|unsupported).{0,20}endpoint|endpoint.{0,40}(not supported|must be)/i,
		`This server's Batch API does not take requests for the Responses API. Use another server, or ${TURN_OFF}.`,
	],
	[
		/input_modified|input_no_permissions|cannot find file|file_not_found/i,
		"The batch's file was changed or deleted, or the key may not read it. Submit the items again, and leave the file until the batch has ended.",
	],
	[
		/invalid_json_line|duplicate_custom_id|model_mismatch|mismatched_model|empty_file/,
		"The batch's file is not as the server wants it. Correct the line that the message names, or submit the items with Generation, which writes the file.",
	],
];

const withFix = (error: Problem, fix: string) =>
	new Problem(error.message, fix, error.details, { cause: error });

const fixFor = ({ code, param, message }: ErrorFacts) =>
	BATCH_FIXES.find(([pattern]) =>
		pattern.test(`${code} ${message} ${param && `invalid ${param}`}`),
	)?.[1];

/** For a batch that the server would not make. */
export function explainRefusedBatch(error: ServerError): Problem {
	const fix = fixFor(error.facts);
	return fix ? withFix(error, fix) : error;
}

/** For one request of a batch that has run. */
export function explainFailedRequest(facts: ErrorFacts): Problem {
	const error = new ServerError(facts);
	if (isRetryable(error.kind))
		return withFix(
			error,
			'The fault may pass, and a batch tries only once. Submit this item again.',
		);
	return error;
}

/** For a batch that failed as a whole. `culprit` is the line of another request that is the cause. */
export function explainFailedBatch(facts: ErrorFacts, culprit?: number): Problem {
	const fix = fixFor(facts);
	const error = explainFailedRequest(facts);
	if (fix) return withFix(error, fix);
	if (culprit === undefined) return error;
	return withFix(
		error,
		`Request ${culprit} of the batch is the cause. ${error.fix} Then submit all items again.`,
	);
}
