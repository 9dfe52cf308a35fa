// A failed run must not make the next one fail in the same way.
import { readText, recordOr, stringOr, type JsonRecord } from '../input/values';
import { classifyError, type ErrorKind } from '../providers/errors/kinds';
import type { Entry, Run, StoredThread } from './state';

const ABOUT_CONTENT: ErrorKind[] = [
	'filtered',
	'bad_file',
	'bad_item',
	'context_too_long',
	'request_too_large',
];

const ABOUT_CONVERSATION: ErrorKind[] = [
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

/** Where the entries begin that the provider has never taken. The outputs of its last calls are among them. */
function firstUntaken({ entries }: StoredThread): number {
	const last = entries.findLastIndex(({ calls, message }) => calls ?? message.run_id);
	return entries[last]?.calls?.functions.length ? last : last + 1;
}

/** Marks what the provider most likely refused, and more if it refuses again. Gives the marked messages' IDs. */
function markRefused(unsent: Entry[], isRepeat: boolean): string[] {
	const lastAnswer = unsent.findLastIndex(({ message }) => message?.role === 'assistant');
	const suspects = isRepeat ? unsent : unsent.slice(lastAnswer + 1);
	const messages = suspects.filter(({ message, isDeleted }) => message && !isDeleted);
	const marked = isRepeat || messages.length === 0 ? suspects : messages;
	for (const entry of marked) entry.refused = 'content';
	return marked.flatMap(({ message }) => message?.id ?? []);
}

/** `result` is Generation's error item. */
export function failRun(thread: StoredThread, run: Run, result: JsonRecord, now: number): void {
	const details = recordOr(result.details);
	const cause = readText(recordOr(result.error).message ?? result.error) || 'No answer came';
	const [status, param] = [Number(details.status), stringOr(details.param)];
	const [code, url] = [stringOr(details.code), stringOr(details.url)];
	const kind = classifyError({ message: cause, status: status || undefined, code, param, url });
	const before = thread.runs.at(-2);
	const said = `${cause.replace(/\.$/, '')}.`;
	const sentences = [said, readText(details.description)];
	// A refusal that names no cause is put down to the messages when it comes a second time.
	const isStuck =
		!param && [400, 422].includes(status) && before?.last_error?.message.startsWith(said) === true;
	const isContent =
		ABOUT_CONTENT.includes(kind) || (kind === 'refused' && (param === 'input' || isStuck));
	const isLimit = status === 429 || kind === 'rate_limit';

	const { conversation = { id: '', from: 0, to: 0 } } = thread;
	const isRepeat = isContent && before?.last_error?.code === 'invalid_prompt';
	if (isContent) {
		const first = firstUntaken(thread);
		const ids = markRefused(thread.entries.slice(first), isRepeat);
		if (ids.length > 0)
			sentences.push(`Once the thread has a newer message, runs leave out ${ids.join(', ')}.`);
		// A link in an earlier message may have expired, or its file may be gone.
		if (kind === 'bad_file' && (isRepeat || ids.length === 0)) {
			for (const entry of thread.entries.slice(0, first)) entry.refused ??= 'files';
			delete thread.conversation;
		}
	}
	// Only a request that was turned down is sure to have left the conversation as it was.
	const isTurnedDown = status >= 400 && status < 500 && !ABOUT_CONVERSATION.includes(kind);
	if (isTurnedDown) conversation.id ||= readText(details.conversation_id);
	else delete thread.conversation;

	run.status = 'failed';
	run.ended_at = now;
	run.last_error = {
		code: isContent ? 'invalid_prompt' : isLimit ? 'rate_limit_exceeded' : 'server_error',
		message: sentences.filter(Boolean).join(' '),
	};
}
