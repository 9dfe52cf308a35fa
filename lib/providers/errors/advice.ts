import type { ErrorFacts } from './readError';
import type { ErrorKind } from './kinds';

/** The API's parameter names, and what the editor calls them. */
const PARAMETER_LABELS: Record<string, string> = {
	model: 'Model',
	input: 'Message',
	instructions: 'Instructions',
	temperature: 'Temperature',
	top_p: 'Top P',
	max_output_tokens: 'Max Output Tokens',
	'reasoning.effort': 'Reasoning Effort',
	'reasoning.summary': 'Reasoning Summary',
	reasoning: 'Reasoning Effort',
	'text.verbosity': 'Verbosity',
	'text.format': 'Structured Output',
	parallel_tool_calls: 'Parallel Calls',
	truncation: 'Truncation',
	metadata: 'Metadata',
	service_tier: 'Service Tier',
	prompt_cache_key: 'Prompt Cache Key',
	safety_identifier: 'Safety Identifier',
	tool_choice: 'Tool Choice',
	tools: "Functions' or 'Built-In Tools",
	conversation: 'Conversation ID',
	previous_response_id: 'Previous Response ID',
	context_management: 'Compact After (Tokens)',
	background: 'Background',
	stream: 'Stream to Chat',
};

function parameterLabelOf({ param, message }: ErrorFacts): string | undefined {
	const name =
		param ?? /(?:parameter|value|argument)[^']{0,12}'([\w.[\]]+)'/i.exec(message)?.[1] ?? '';
	const path = `${name.replaceAll('[', '.')}.`;
	const key = Object.keys(PARAMETER_LABELS).find((candidate) => path.startsWith(`${candidate}.`));
	return key && PARAMETER_LABELS[key];
}

const WHOLE_HISTORY =
	"Pass on 'messages' exactly as it came out, and shorten it only with a Message Builder, which keeps related items together.";

const FIXES_BY_KIND: Record<Exclude<ErrorKind, 'refused' | 'not_found'>, string> = {
	blocked:
		"Ask whoever runs this n8n to allow the server's address (N8N_SSRF_ALLOWED_HOSTNAMES or N8N_SSRF_ALLOWED_IP_RANGES), or correct the credential's 'Base URL'.",
	certificate:
		"Check the host in the credential's 'Base URL'. For a private authority, start n8n with its certificate in NODE_EXTRA_CA_CERTS.",
	handshake:
		"Check the credential's 'Base URL': a local server usually takes http://, not https://.",
	unknown_host: "Check the spelling of the host in the credential's 'Base URL'.",
	unreachable:
		"Check the credential's 'Base URL', that the server is running, and that n8n's network rules allow it.",
	connection_lost:
		'Try again. If it keeps happening, check the network and any proxy between n8n and the server.',
	timeout: "Raise the option 'Timeout'. For long answers, a model node also has 'Background'.",
	redirect:
		"Your key is never sent on to another server. If you trust the new address, enter it as the credential's 'Base URL'.",
	out_of_credit:
		"The account is out of credit or has reached its spending limit. Add credit or raise the limit in the provider's billing settings.",
	context_too_long:
		"The history is too long for this model. Trim it with a Message Builder, or set the option 'Compact After (Tokens)'.",
	request_too_large:
		"This one request is over the limit, so waiting does not help. Send less: trim the history with a Message Builder, shorten tool results and files, or lower 'Max Output Tokens'.",
	model_slip:
		"The model wrote a call or an answer that the server could not read. Raise the option 'Max Retries', simplify the schemas, or pick a stronger 'Model'.",
	no_connectors:
		"Connectors are deprecated for models released after 2026-09-01. Set the MCP server's 'Source' to 'Remote Server' or 'Secure Tunnel', or pick an older 'Model'.",
	model_ended: "This model has been shut down. Pick another 'Model' from the list.",
	filtered:
		"The provider's content filter refused the request. Reword the message or the 'Instructions'.",
	open_call:
		"An earlier run left a call without a result. Turn on the option 'Repair Unanswered Calls', or start a new conversation.",
	orphan_result: `The history holds a result without its call. ${WHOLE_HISTORY}`,
	broken_turn: `The history lost part of a model turn. ${WHOLE_HISTORY}`,
	missing_item:
		"The history refers to items that the server did not keep. Leave the option 'Keep Encrypted Reasoning' on, and pass on 'messages' unchanged.",
	duplicate_item:
		"The server holds this history already. Put only the new message in 'Message', or set 'Memory' to 'In the Workflow'.",
	no_encrypted_reasoning:
		"This model has no encrypted reasoning. Turn off the option 'Keep Encrypted Reasoning'.",
	stale_items:
		"Part of the history has expired or belongs to another account. Start a new conversation, or set 'Memory' to 'In the Workflow', which drops such items by itself.",
	files_in_result:
		"This server takes only text as a tool's result. Turn off 'Include Files' in the Function Result Generator.",
	bad_file:
		"The server cannot use an image or file. Check that it opens and that this model takes its type. For a tool's files, turn off 'Include Files' in the Function Result Generator.",
	previous_response_missing:
		"That response has expired or was never stored. Check 'Previous Response ID', or empty it to start afresh.",
	conversation_missing:
		"'Conversation ID' takes an ID that the API gave out (conv_…), not a chat's session ID. Leave it empty to create one, and save the 'conversation_id' that comes out.",
	conversation_locked:
		'Another request is using this conversation. Send its messages one at a time.',
	two_memories:
		"Remove 'conversation' and 'previous_response_id' from 'Extra Body', and choose one of them under 'Memory'.",
	bad_schema: "Correct that function's schema under 'Functions', or turn off its 'Strict' option.",
	bad_item:
		"An item in 'Message' is not in the form that the API takes. Pass the history through a Message Builder.",
	model_missing:
		"The name is wrong, or the model has been shut down. Pick another 'Model' from the list. On Azure, enter the name of your deployment.",
	needs_project: "Fill in 'Project ID' in the credential.",
	bad_key:
		"Check the credential's 'API Key'. For Azure, set its 'Send Key As' to 'api-key Header'.",
	forbidden:
		"The key may not use this. Check its permissions, and the credential's organization and project.",
	rate_limit:
		"The server's rate limit was reached. Raise the option 'Max Retries', lower a model node's 'Concurrency', or try again later.",
	busy: "Another request is changing the same thing. Try again, or raise the option 'Max Retries'.",
	no_conversations:
		"This server has no conversations. Set 'Memory' to 'In the Workflow', or check the credential's 'Base URL'.",
	no_batches:
		"This server has no Batch API. Turn off the option 'Submit as Batch', or check the credential's 'Base URL'.",
	server: "The fault is on the server's side. Try again later, or raise the option 'Max Retries'.",
	no_include:
		"This server does not take 'include'. Turn off the option 'Keep Encrypted Reasoning'.",
	no_store:
		"This server keeps no history. Set 'Memory' to 'In the Workflow', and leave 'Background' off.",
	not_downloadable:
		'OpenAI does not give back files that were uploaded for messages or vector stores. Keep your own copy of those.',
	bad_purpose: "This server does not take files for that purpose. Choose another 'Purpose'.",
	wrong_address:
		"Check the credential's 'Base URL' (it usually ends in /v1), and that this server offers the Responses API.",
};

/** What the user should do about an error. */
export function adviceFor(kind: ErrorKind, facts: ErrorFacts): string {
	if (kind !== 'refused' && kind !== 'not_found') return FIXES_BY_KIND[kind];
	const label = parameterLabelOf(facts);
	if (label) return `Change or remove '${label}': the server does not accept it as it is.`;
	return kind === 'not_found'
		? "Check the ID, and that it belongs to the credential's project."
		: "Change what the server's message names, in this node's parameters or options.";
}
