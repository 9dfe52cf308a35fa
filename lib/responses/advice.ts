import type { Fault } from './failure';

/** The API's parameter names, and what the editor calls them. */
const LABELS: Record<string, string> = {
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

function labelOf({ param, message }: Fault): string | undefined {
	const name =
		param ?? /(?:parameter|value|argument)[^']{0,12}'([\w.[\]]+)'/i.exec(message)?.[1] ?? '';
	const path = `${name.replaceAll('[', '.')}.`;
	const key = Object.keys(LABELS).find((candidate) => path.startsWith(`${candidate}.`));
	return key && LABELS[key];
}

export const isOutOfCredit = ({ code, type }: Fault): boolean =>
	/insufficient_quota|spend_limit|usage_limit|hard_limit|credit|billing/.test(`${code} ${type}`);

export const isBlockedByOpenCall = ({ message }: Fault): boolean =>
	/No (tool )?output found for|approval requests? do(es)? not have an approval/i.test(message);

export const hasStaleItems = ({ code, message }: Fault): boolean =>
	code === 'invalid_encrypted_content' || /Container is expired/i.test(message);

const says = (pattern: RegExp) => (fault: Fault) => pattern.test(`${fault.code} ${fault.message}`);

const WHOLE_HISTORY =
	"Pass on 'messages' exactly as it came out, and shorten it only with a Message Builder, which keeps related items together.";

const RULES: Array<[matches: (fault: Fault) => boolean, fix: string]> = [
	[
		isOutOfCredit,
		"The account is out of credit or has reached its spending limit. Add credit or raise the limit in the provider's billing settings.",
	],
	[
		isBlockedByOpenCall,
		"An earlier run left a call without a result. Turn on the option 'Repair Unanswered Calls', or start a new conversation.",
	],
	[
		says(/No tool call found for/i),
		`The history holds a result without its call. ${WHOLE_HISTORY}`,
	],
	[
		says(/was provided without its required/i),
		`The history lost part of a model turn. ${WHOLE_HISTORY}`,
	],
	[
		says(/Items are not persisted/i),
		"The history refers to items that the server did not keep. Leave the option 'Keep Encrypted Reasoning' on, and pass on 'messages' unchanged.",
	],
	[
		says(/Duplicate item found/i),
		"The server holds this history already. Put only the new message in 'Message', or set 'Memory' to 'In the Workflow'.",
	],
	[
		says(/Unknown parameter: 'input\[|Invalid value: '(in|out)put_text'/),
		"An item in 'Message' is not in the form that the API takes. Pass the history through a Message Builder.",
	],
	[
		says(/mutually_exclusive_parameters/),
		"Remove 'conversation' and 'previous_response_id' from 'Extra Body', and choose one of them under 'Memory'.",
	],
	[
		says(/invalid_function_parameters/),
		"Correct that function's schema under 'Functions', or turn off its 'Strict' option.",
	],
	[
		says(/previous_response_not_found/),
		"That response has expired or was never stored. Check 'Previous Response ID', or empty it to start afresh.",
	],
	[
		says(/Conversation with id .* not found|Invalid 'conversation(_id)?'/i),
		"'Conversation ID' takes an ID that the API gave out (conv_…), not a chat's session ID. Leave it empty to create one, and save the 'conversation_id' that comes out.",
	],
	[
		says(/conversation_locked/),
		'Another request is using this conversation. Send its messages one at a time.',
	],
	[
		hasStaleItems,
		"Part of the history has expired or belongs to another account. Start a new conversation, or set 'Memory' to 'In the Workflow', which drops such items by itself.",
	],
	[
		says(/context_length_exceeded/),
		"The history is too long for this model. Trim it with a Message Builder, or set the option 'Compact After (Tokens)'.",
	],
	[
		({ param, message }) =>
			/^include\b/.test(param ?? '') ||
			/['"`]include['"`]|\binclude\b.*not supported/.test(message),
		"This server does not take 'include'. Turn off the option 'Keep Encrypted Reasoning'.",
	],
	[
		({ param, message }) => param === 'store' || /['"`]store['"`]/.test(message),
		"This server keeps no history. Set 'Memory' to 'In the Workflow', and leave 'Background' off.",
	],
	[
		says(/model_not_found|DeploymentNotFound/),
		"Pick another 'Model' from the list. On Azure, enter the name of your deployment.",
	],
	[says(/OpenAI-Project|project header/i), "Fill in 'Project ID' in the credential."],
	[
		({ status }) => status === 401,
		"Check the credential's 'API Key'. For Azure, set its 'Send Key As' to 'api-key Header'.",
	],
	[
		({ status }) => status === 403,
		"The key may not use this. Check its permissions, and the credential's organization and project.",
	],
	[
		({ status, code }) =>
			status === 429 || /rate_limit|slow_down|too_many_requests/.test(code ?? ''),
		"The server's rate limit was reached. Raise the option 'Max Retries', lower a model node's 'Concurrency', or try again later.",
	],
	[
		({ code }) => code === 'timeout',
		"Raise the option 'Timeout'. For long answers, a model node also has 'Background'.",
	],
	[
		({ code }) => code === 'redirect',
		"Your key is never sent on to another server. If you trust the new address, enter it as the credential's 'Base URL'.",
	],
	[
		({ code }) => code === 'unreachable',
		"Check the credential's 'Base URL', that the server is running, and that n8n's network rules allow it.",
	],
	[
		({ code }) => code === 'connection_lost',
		'Try again. If it keeps happening, check the network and any proxy between n8n and the server.',
	],
	[
		({ status, code }) => (status ?? 0) >= 500 || code === 'server_error',
		"The fault is on the server's side. Try again later, or raise the option 'Max Retries'.",
	],
	[
		({ status, url }) => status === 404 && /\/conversations$/.test(url ?? ''),
		"This server has no conversations. Set 'Memory' to 'In the Workflow', or check the credential's 'Base URL'.",
	],
	[
		({ status, code, url }) =>
			code === 'not_json' || (status === 404 && /\/(responses|models)$/.test(url ?? '') && !code),
		"Check the credential's 'Base URL' (it usually ends in /v1), and that this server offers the Responses API.",
	],
];

/** What the user should do about a fault. */
export function adviceFor(fault: Fault): string {
	const rule = RULES.find(([matches]) => matches(fault));
	if (rule) return rule[1];
	const label = labelOf(fault);
	if (label) return `Change or remove '${label}': the server does not accept it as it is.`;
	if (fault.status === 404) return "Check the ID, and that it belongs to the credential's project.";
	return "Change what the server's message names, in this node's parameters or options.";
}
