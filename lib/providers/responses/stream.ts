import { isRecord, recordOr, recordsIn, stringOr, type JsonRecord } from '../../input/values';
import { LiveText } from '../../history/LiveText';
import { completedItems, applyStreamEvent, type StreamedItem } from './streamedItems';
import { readEvents, parseReply } from '../../http/events';
import { brokenReply, ServerError } from '../errors/ServerError';
import { parseErrorBody } from '../errors/readError';
import type { Incoming } from '../../http/send';
import { reconcile } from './reconcile';

const TERMINAL_EVENT = /^response\.(completed|done|incomplete|failed|cancelled)$/;

/** How far a stream got, which is where a background response is picked up again. */
export class StreamProgress {
	responseId?: string;
	sequence?: number;
	/** The response as the newest event described it. */
	snapshot: JsonRecord = {};
	readonly items: StreamedItem[] = [];
	readonly live = new LiveText();
	currentMessage?: StreamedItem;
}

export type OnText = (text: string) => Promise<void>;

function buildFinalResponse(
	progress: StreamProgress,
	ending: string,
	event: JsonRecord,
): JsonRecord {
	const response = { ...progress.snapshot, ...recordOr(event.response) };
	const isStale = !response.status || /^(queued|in_progress)$/.test(stringOr(response.status));
	return {
		...response,
		id: response.id || progress.responseId,
		...(isStale && { status: ending === 'done' ? 'completed' : ending }),
		...(isRecord(event.error) && !response.error && { error: event.error }),
		output: reconcile(completedItems(progress.items), recordsIn(response.output)),
	};
}

/**
 * The response in a reply, which may be a stream or one document whatever was asked for. A stream's
 * text is passed on as it arrives.
 */
export async function readReply(
	{ body, requestId }: Incoming,
	onText?: OnText,
	progress = new StreamProgress(),
): Promise<JsonRecord> {
	if (Buffer.isBuffer(body)) {
		const reply = parseReply(body.toString().trim() || '{}');
		if (reply === undefined) throw brokenReply();
		const { response, output } = recordOr(reply);
		return output === undefined && isRecord(response) ? response : recordOr(reply);
	}

	const { live } = progress;
	const show = async (text: string) => text !== '' && (await onText?.(text));
	for await (const event of readEvents(body)) {
		const type = stringOr(event.type);
		if (typeof event.sequence_number === 'number') progress.sequence = event.sequence_number;
		const message = applyStreamEvent(progress.items, event);
		if (message && onText) {
			if (message !== progress.currentMessage)
				await show(live.next(message.item.phase === 'final_answer'));
			progress.currentMessage = message;
			await show(live.push(stringOr(event.delta)));
		}
		const ending = TERMINAL_EVENT.exec(type)?.[1];
		if (ending) {
			await show(live.end());
			return buildFinalResponse(progress, ending, event);
		}
		if (/^(response\.)?error$/.test(type) || (event.error && !type.startsWith('response.')))
			throw new ServerError({
				...parseErrorBody(event),
				status: 200,
				requestId: requestId || undefined,
			});
		// A whole response in place of events.
		if (event.object === 'response' && event.status !== 'in_progress') return event;
		if (isRecord(event.response)) {
			progress.snapshot = event.response;
			progress.responseId = stringOr(event.response.id) || progress.responseId;
		}
	}
	throw brokenReply('The stream ended before the response was complete');
}
