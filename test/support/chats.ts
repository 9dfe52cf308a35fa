// The messages of the small chats in test/fixtures/inputs.
import { historyInFile } from '../../lib/history/convert/fromFile';
import { readChats } from '../../lib/history/readHistory';

export const user = (content) => ({ role: 'user', content });
export const assistant = (content) => ({ role: 'assistant', content });

/** As LangChain's stores keep them. */
export const human = (content) => ({ type: 'human', data: { content } });
export const ai = (content) => ({ type: 'ai', data: { content } });

export const S1 = { role: 'system', content: 'S1' };
export const [Q1, Q2] = ['Q1', 'Q2'].map(user);
export const [A1, A2] = ['A1', 'A2'].map(assistant);
export const CALL = [
	{ type: 'function_call', call_id: 'c1', name: 'stock', arguments: '{"sku":"a"}' },
	{ type: 'function_call_output', call_id: 'c1', output: 'R1' },
];
export const WITH_CALL = [Q1, ...CALL, A1];

export async function readFile(bytes) {
	const file = { bytes: Buffer.from(bytes), fileName: 'chat', mimeType: 'text/plain' };
	const { value, warnings } = await historyInFile(file);
	const chats = readChats(value, 'chat', { isSaved: true });
	return chats.map((chat) => ({ ...chat, warnings: [...warnings, ...chat.warnings] }));
}

/** A chat in the words of test/fixtures/inputs/expected.json. */
export const gistsOf = ({ items }) =>
	items.map(({ role, content, name, output }) =>
		role ? `${role}: ${content}` : name ? `call: ${name}` : `result: ${output}`,
	);
