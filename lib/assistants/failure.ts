// A failed run must not make the next one fail in the same way.
import { readText, recordOr, stringOr, type JsonRecord } from '../input/values';
import { classifyError, type ErrorKind } from '../providers/errors/kinds';
import type { ThreadEntry, Run, StoredThread } from './state';

const CONTENT_ERRORS: ErrorKind[] = [
	'filtered',
	'bad_file',
	'bad_item',
	'context_too_long',
	'request_too_large',
];

const CONVERSATION_ERRORS: ErrorKind[] = [
	'open_call',
	'orphan_result',
	'broken_turn',
	'missing_item',
	'duplicate_item',
	'stale_items',
	'conversation_missing',
	'conversation_locked',
	'busy',
];

/** The first entry that the provider has not accepted yet. The outputs of its last calls count as such. */
function findFirstUnaccepted({ entries }: StoredThread): number {
	const last = entries.findLastIndex(({ calls, message }) => calls ?? message.run_id);
	return entries[last]?.calls?.functions.length ? last : last + 1;
}

/** Marks what the provider most likely refused, and more if it refuses again. Gives the marked messages' IDs. */
function markRefused(unsent: ThreadEntry[], isRepeat: boolean): string[] {
	const lastAnswer = unsent.findLastIndex(({ message }) => message?.role === 'assistant');
	const suspects = isRepeat ? unsent : unsent.slice(lastAnswer + 1);
	const messages = suspects.filter(({ message, isDeleted }) => message && !isDeleted);
	const marked = isRepeat || messages.length === 0 ? suspects : messages;
	for (const entry of marked) entry.refused = 'content';
	return marked.flatMap(({ message }) => message?.id ?? []);
}

function errorCodeFor(isContentError: boolean, isRateLimit: boolean): string {
	if (isContentError) return 'invalid_prompt';
	return isRateLimit ? 'rate_limit_exceeded' : 'server_error';
}

/** `result` is Generation's error item. */
export function failRun(thread: StoredThread, run: Run, result: JsonRecord, now: number): void {
	const details = recordOr(result.details);
	const cause = readText(recordOr(result.error).message ?? result.error) || 'No answer came';
	const status = Number(details.status);
	const param = stringOr(details.param);
	const code = stringOr(details.code);
	const url = stringOr(details.url);
	const kind = classifyError({ message: cause, status: status || undefined, code, param, url });
	const previousRun = thread.runs.at(-2);
	const causeSentence = `${cause.replace(/\.$/, '')}.`;
	const sentences = [causeSentence, readText(details.description)];
	// A refusal that names no cause is put down to the messages when it comes a second time.
	const isSameRefusalAgain =
		!param &&
		[400, 422].includes(status) &&
		previousRun?.last_error?.message.startsWith(causeSentence) === true;
	const isContentError =
		CONTENT_ERRORS.includes(kind) ||
		(kind === 'refused' && (param === 'input' || isSameRefusalAgain));
	const isRateLimit = status === 429 || kind === 'rate_limit';

	const isRepeat = isContentError && previousRun?.last_error?.code === 'invalid_prompt';
	if (isContentError) {
		const first = findFirstUnaccepted(thread);
		const ids = markRefused(thread.entries.slice(first), isRepeat);
		if (ids.length > 0)
			sentences.push(`Once the thread has a newer message, runs leave out ${ids.join(', ')}.`);
		// A link in an earlier message may have expired, or its file may be gone.
		if (kind === 'bad_file' && (isRepeat || ids.length === 0)) {
			for (const entry of thread.entries.slice(0, first)) entry.refused ??= 'files';
			delete thread.conversation;
		}
	}
	// Only a request that was rejected is sure to have left the conversation as it was.
	const wasRejected = status >= 400 && status < 500 && !CONVERSATION_ERRORS.includes(kind);
	if (!wasRejected) delete thread.conversation;
	else if (thread.conversation) thread.conversation.id ||= readText(details.conversation_id);

	run.status = 'failed';
	run.ended_at = now;
	run.last_error = {
		code: errorCodeFor(isContentError, isRateLimit),
		message: sentences.filter(Boolean).join(' '),
	};
}
