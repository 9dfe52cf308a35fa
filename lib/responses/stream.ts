import { isRecord, recordsIn, stringOr, type JsonRecord } from '../input/values';
import { ApiFailure } from './failure';

const TERMINAL = /^response\.(completed|incomplete|failed|cancelled)$/;

/** How far a stream got, which is where a background response is picked up again. */
export interface StreamProgress {
	responseId?: string;
	sequence?: number;
	items: JsonRecord[];
}

/** Passes text on as it arrives, and gives the response of the terminal event. */
export async function readStream(
	events: AsyncIterable<JsonRecord>,
	onText: (text: string) => Promise<void>,
	progress: StreamProgress = { items: [] },
): Promise<JsonRecord> {
	let messageId: unknown;
	for await (const event of events) {
		const { type, response } = event;
		if (typeof event.sequence_number === 'number') progress.sequence = event.sequence_number;
		if (type === 'response.output_text.delta' || type === 'response.refusal.delta') {
			const gap = messageId !== undefined && messageId !== event.item_id ? '\n\n' : '';
			messageId = event.item_id;
			await onText(gap + stringOr(event.delta));
		}
		if (type === 'response.output_item.done' && isRecord(event.item))
			progress.items.push(event.item);
		if (type === 'error') {
			throw new ApiFailure({
				message: stringOr(event.message),
				code: stringOr(event.code),
				status: 200,
			});
		}
		if (!isRecord(response)) continue;
		progress.responseId = stringOr(response.id);
		// Some gateways leave the output out of the terminal event.
		if (TERMINAL.test(stringOr(type))) {
			return recordsIn(response.output).length > 0
				? response
				: { ...response, output: progress.items };
		}
	}
	throw new ApiFailure({
		message: 'The stream ended before the response was complete',
		code: 'connection_lost',
	});
}
