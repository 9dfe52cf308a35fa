// Facts about items: their IDs, who writes them, and which ones answer which.
const { createHash, randomUUID } = require('node:crypto');

const newId = (prefix) => prefix + randomUUID().replaceAll('-', '');
const now = () => Math.floor(Date.now() / 1000);

const PREFIXES = {
	message: 'msg_',
	reasoning: 'rs_',
	function_call: 'fc_',
	function_call_output: 'fco_',
	custom_tool_call: 'ctc_',
	computer_call: 'cu_',
	shell_call: 'sh_',
	web_search_call: 'ws_',
	file_search_call: 'fs_',
	code_interpreter_call: 'ci_',
	image_generation_call: 'ig_',
	mcp_approval_request: 'mcpr_',
	compaction: 'cmp_',
};
const newItemId = (type) => newId(PREFIXES[type] ?? 'item_');

/** Depends on the ID alone, so a saved history is still valid on another stand-in. */
const encryptedContentFor = (id) => `gAAAAA${createHash('sha256').update(id).digest('base64url')}`;

/** The calls that a client must answer: the answer's type, and the field that links the two. */
const CALLS = new Map([
	...['function_call', 'custom_tool_call', 'computer_call', 'shell_call', 'apply_patch_call'].map(
		(type) => [type, { answer: `${type}_output`, key: 'call_id', answerKey: 'call_id' }],
	),
	['local_shell_call', { answer: 'local_shell_call_output', key: 'call_id', answerKey: 'id' }],
	['tool_search_call', { answer: 'tool_search_output', key: 'call_id', answerKey: 'call_id' }],
	[
		'mcp_approval_request',
		{ answer: 'mcp_approval_response', key: 'id', answerKey: 'approval_request_id' },
	],
]);
const ANSWERS = new Map([...CALLS].map(([type, link]) => [link.answer, { ...link, type }]));

const typeOf = (item) => item.type ?? (item.role ? 'message' : 'item_reference');
const isFromModel = (item) => (item.role ? item.role === 'assistant' : !ANSWERS.has(item.type));

function textOf({ content }) {
	if (typeof content === 'string') return content;
	return content.flatMap((part) => part.text ?? []).join('\n');
}

/** An input item as the service stores and lists it. */
function toStored(item) {
	const type = typeOf(item);
	const id = item.id ?? newItemId(type);
	if (type !== 'message') return { ...item, id };
	const part =
		item.role === 'assistant' ? { type: 'output_text', annotations: [] } : { type: 'input_text' };
	const content =
		typeof item.content === 'string' ? [{ ...part, text: item.content }] : item.content;
	return { type, status: 'completed', ...item, id, content };
}

/** Pairs calls with answers in order, since a call ID may come again on a later turn. */
function pairCalls(items) {
	const open = new Map();
	const pairs = [];
	for (const item of items) {
		if (item.type?.startsWith('tool_search') && item.execution !== 'client') continue;
		if (CALLS.has(item.type)) {
			const key = `${item.type} ${item[CALLS.get(item.type).key]}`;
			open.set(key, [...(open.get(key) ?? []), item]);
		} else if (ANSWERS.has(item.type)) {
			const { type, answerKey } = ANSWERS.get(item.type);
			const id = item[answerKey];
			pairs.push({ type, id, call: open.get(`${type} ${id}`)?.shift(), answer: item });
		}
	}
	return { pairs, unanswered: [...open.values()].flat() };
}

module.exports = {
	CALLS,
	newId,
	newItemId,
	now,
	encryptedContentFor,
	typeOf,
	isFromModel,
	textOf,
	toStored,
	pairCalls,
};
