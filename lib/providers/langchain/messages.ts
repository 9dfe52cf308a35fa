import type { BaseMessage, StoredMessage } from '@langchain/core/messages';
import once from 'lodash/once';

import { Problem } from '../../input/problem';
import { recordsIn, stringOr, type JsonRecord } from '../../input/values';

/** A LangChain message as plain JSON, which is how the rest of this folder works with one. */
export interface PlainMessage {
	type: string;
	data: JsonRecord;
}

/** A look-up through `NODE_PATH` is slow each time. */
const loadCore = once(() => import('@langchain/core/messages'));

/** n8n's stores and models need its own copy of the classes, which it has on `NODE_PATH`. */
export async function toLangChain(messages: PlainMessage[]): Promise<BaseMessage[]> {
	const core = await loadCore().catch((error: unknown) => {
		throw new Problem(
			"n8n's copy of '@langchain/core' cannot be loaded, and sub-nodes need it",
			"Add the 'node_modules' folder that holds it to the environment variable NODE_PATH, and restart n8n.",
			{},
			{ cause: error },
		);
	});
	return core.mapStoredMessagesToChatMessages(messages as unknown as StoredMessage[]);
}

export const toPlainMessage = (message: BaseMessage): PlainMessage => ({
	type: message.getType(),
	data: { ...message },
});

/** The words in a message's content, without its thinking, calls and files. */
export const textIn = (content: unknown): string =>
	typeof content === 'string'
		? content
		: recordsIn(content)
				.filter(({ type }) => type === 'text' || type === 'text_delta')
				.map(({ text }) => stringOr(text))
				.join('');
