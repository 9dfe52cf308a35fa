// Vendors of Chat Completions whose models think, each with what it wants back on the next turn.
import isEqual from 'lodash/isEqual';

import { completions } from './completions';
import { demand, pieces, signatureOf, THOUGHT } from './wire';

const callers = ({ messages }) => messages.filter(({ tool_calls }) => tool_calls);

export const deepSeek = completions({
	path: /^\/deepseek\//,
	thought: () => ({ reasoning_content: THOUGHT }),
	deltas: () => pieces(THOUGHT).map((reasoning_content) => ({ reasoning_content })),
	check: (body) =>
		demand(
			callers(body).every((message) => message.reasoning_content),
			'The `reasoning_content` in the thinking mode must be passed back to the API.',
		),
	usage: ({ prompt_tokens_details, ...usage }) => ({
		...usage,
		prompt_cache_hit_tokens: prompt_tokens_details.cached_tokens,
	}),
});

const block = { type: 'reasoning.text', format: 'anthropic-claude-v1', index: 0 };
const sealed = { type: 'reasoning.encrypted', data: 'c2VhbGVk', index: 1 };
const detailsOf = (model) => [
	{ ...block, text: THOUGHT, signature: signatureOf(model, 1) },
	sealed,
];

export const openRouter = completions({
	path: /^\/openrouter\//,
	thought: (model) => ({ reasoning: THOUGHT, reasoning_details: detailsOf(model) }),
	deltas: (model) => [
		...pieces(THOUGHT).map((text) => ({
			reasoning: text,
			reasoning_details: [{ ...block, text, signature: '' }],
		})),
		{ reasoning: null, reasoning_details: [{ ...block, signature: signatureOf(model, 1) }] },
		{ reasoning_details: [sealed] },
	],
	check: (body) =>
		demand(
			callers(body).every((each) => isEqual(each.reasoning_details, detailsOf(body.model))),
			'Provider returned error: blocks in the latest assistant turn cannot be modified',
		),
});

export const xAi = completions({
	path: /^\/xai\//,
	thought: () => ({ reasoning_content: THOUGHT }),
	deltas: () => pieces(THOUGHT).map((reasoning_content) => ({ reasoning_content })),
	// Its thinking is counted beside the answer.
	usage: (usage) => ({
		...usage,
		completion_tokens: usage.completion_tokens - 5,
		completion_tokens_details: { reasoning_tokens: 5 },
	}),
});

export const groq = completions({
	path: /^\/openai\/v1\//,
	thought: () => ({ reasoning: THOUGHT }),
	deltas: () => pieces(THOUGHT).map((reasoning) => ({ reasoning })),
	check: ({ messages }) =>
		demand(
			messages.every((message) => !('reasoning_content' in message)),
			"'messages.1' : for 'role:assistant' the following must be satisfied[('messages.1' : property 'reasoning_content' is unsupported)]",
		),
	streamedUsage: (usage) => ({ x_groq: { usage } }),
});

export const azure = {
	...completions({ path: /^\/openai\/deployments\// }),
	modelOf: (url) => url.split('/')[3],
};
