// Workflows and files for the tests of the Message Builder, Conversation and Resources nodes.
import { Flow } from './workflow';

export const byId = (value) => ({ __rl: true, mode: 'id', value });

const operate = (type) => (resource, operation, parameters, settings) => [
	type,
	{ resource, operation, ...parameters },
	settings,
];
export const conversations = operate('responsesConversation');
export const resources = operate('responsesResources');
export const builder = (parameters, settings) => ['messageBuilder', parameters, settings];

/** A workflow of these nodes, by name, one after another. */
export function inSequence(nodes) {
	const flow = new Flow();
	for (const [name, node] of Object.entries(nodes)) flow.add(name, ...node);
	return flow.chain('Start', ...Object.keys(nodes));
}

/** The 'New Messages' form, from `[role, text, ...files]` lists. */
export const messagesForm = (...messages) => ({
	values: messages.map(([role, text, ...files]) => ({ role, text, files: { values: files } })),
});

export const binaryOf = (content, fileName, mimeType = 'application/octet-stream') => ({
	data: Buffer.from(content).toString('base64'),
	fileName,
	mimeType,
});

export const PNG = Buffer.from(
	'89504e470d0a1a0a0000000d49484452000000010000000108060000001f15c489',
	'hex',
);
export const PDF = Buffer.from('%PDF-1.4\n%%EOF\n');
