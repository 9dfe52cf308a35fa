// From a server's error to its kind: what is retried, which cause is shown, and what is advised.
import { parseErrorBody } from '../../../lib/providers/errors/readError';
import { classifyError } from '../../../lib/providers/errors/kinds';
import { parseThrownError } from '../../../lib/providers/errors/thrown';
import { useEngine } from '../../support/engine';
import { event, json, message, refusal, response, sse, useReplies } from '../../support/rawServer';

const { generate } = useReplies(useEngine());
const FINE = response(message('Fine'));
const failed = (error) => response([], { status: 'failed', error });
const TPM =
	'Request too large for gpt in organization org-1 on tokens per min (TPM): Limit 30000, Requested 52000.';
const CONTEXT = 'the request exceeds the available context size';
const upstream = JSON.stringify({ error: { message: 'The cause.', param: 'temperature' } });

test.each([
	[refusal(429, { message: TPM, code: 'rate_limit_exceeded' }), TPM, 'Send less'],
	[
		sse([{ type: 'error', error: { message: TPM, code: 'rate_limit_exceeded' } }]),
		TPM,
		'Send less',
	],
	[refusal(413, 'Too big.'), 'Too big.', 'Send less'],
	[
		refusal(500, { code: 500, message: CONTEXT, type: 'exceed_context_size_error' }),
		CONTEXT,
		'too long',
	],
	[
		refusal(500, { message: 'Context size has been exceeded.', type: 'server_error' }),
		'Context size has been exceeded.',
		'too long',
	],
	[refusal(402, 'Insufficient Balance'), 'Insufficient Balance', 'out of credit'],
	[refusal(429, 'Budget has been exceeded!'), 'Budget has been exceeded!', 'out of credit'],
	[
		refusal(429, 'Please retry after 86400 seconds.'),
		'Please retry after 86400 seconds.',
		'rate limit',
	],
	[refusal(501, 'No.'), 'No.', "'Base URL'"],
	[
		refusal(400, { message: 'Provider returned error', code: 400, metadata: { raw: upstream } }),
		'The cause.',
		"'Temperature'",
	],
	[
		refusal(400, { message: 'Provider returned error', metadata: { raw: 'The cause.' } }),
		'The cause.',
		'Change',
	],
	[
		refusal(500, {
			message: `litellm.BadRequestError: AzureException - ${upstream}\nModel Group=a`,
			code: '400',
		}),
		'The cause.',
		"'Temperature'",
	],
	[
		refusal(
			429,
			"Error code: 429 - {'error': {'message': 'The cause.', 'code': 'insufficient_quota'}}",
		),
		'The cause.',
		'out of credit',
	],
	[
		json([{ error: { code: 400, message: 'The cause.', status: 'INVALID_ARGUMENT' } }], 400),
		'The cause.',
		'Change',
	],
	[
		json({ detail: [{ loc: ['body', 'top_p'], msg: 'Too high' }] }, 422),
		'body.top_p: Too high',
		'Change',
	],
	[json({ code: 'Invalid argument', error: 'The cause.' }, 400), 'The cause.', 'Change'],
	[
		sse(
			'event: response.created\ndata: {}\n\n{"error":{"message":"The cause.","code":"content_filter"}}\n',
		),
		'The cause.',
		'content filter',
	],
	[
		refusal(400, { message: 'The cause.', param: 'tools[0].connector_id' }),
		'The cause.',
		"'Secure Tunnel'",
	],
	[
		refusal(400, 'The model `a` has been decommissioned.'),
		'The model `a` has been decommissioned.',
		'shut down',
	],
])('what cannot pass gets one request, its cause and advice (%#)', async (reply, cause, advice) => {
	const { error, requests } = await generate([reply]);
	expect(error).toMatchObject({ message: cause, description: expect.stringContaining(advice) });
	expect(requests).toHaveLength(1);
});

test.each([
	refusal(400, { message: 'Failed to call a function.', code: 'tool_use_failed' }),
	refusal(400, { message: 'Failed to generate JSON.', code: 'json_validate_failed' }),
	refusal(429, 'Rate limit reached: Limit 30000, Used 29000, Requested 2000. See billing.'),
	refusal(429, 'You exceeded your current quota. Please retry in 0.01s.'),
	refusal(500, 'Failed to store the record with call_id call_1'),
	refusal(200, { message: 'Upstream is down', code: 502 }),
	refusal(400, {
		message: 'Provider returned error',
		metadata: { raw: '{"error":{"code":503,"message":"Busy"}}' },
	}),
	failed({ message: 'Overloaded', type: 'overloaded_error' }),
])('what can pass is retried (%#)', async (reply) => {
	const { result, requests } = await generate([reply, FINE]);
	expect([result.text, requests.length]).toEqual(['Fine', 2]);
});

test('a pause that only the message names is kept', async () => {
	const error = {
		code: 'rate_limit_exceeded',
		message: 'Rate limit reached. Please try again in 1.5s.',
	};
	const { times } = await generate([sse([event('failed', { response: failed(error) })]), FINE], {
		streaming: true,
	});
	expect(times[1] - times[0]).toBeGreaterThanOrEqual(1490);
});

test.each([
	['Please try again in 20ms.', 20],
	['Please try again in 1m7.5s. Visit', 67_500],
	['Please retry after 45 seconds.', 45_000],
	['Try again in 2 minutes', 120_000],
	['Try again in 3 more ways', undefined],
])('%j asks for a pause of %j ms', (text, ms) =>
	expect(parseErrorBody(text).retryAfterMs).toBe(ms),
);

test.each([
	[{ name: 'SsrfBlockedIpError' }, 'blocked'],
	[{ code: 'DEPTH_ZERO_SELF_SIGNED_CERT' }, 'certificate'],
	[{ code: 'UNABLE_TO_VERIFY_LEAF_SIGNATURE' }, 'certificate'],
	[{ code: 'ERR_TLS_CERT_ALTNAME_INVALID' }, 'certificate'],
	[{ code: 'EPROTO' }, 'handshake'],
	[{ code: 'ENOTFOUND' }, 'unknown_host'],
	[{ code: 'ECONNREFUSED' }, 'unreachable'],
	[{ code: 'UND_ERR_SOCKET' }, 'connection_lost'],
	[{ status: 529 }, 'server'],
])('an error caused by %j is of the kind %s, and shows that cause', (fields, kind) => {
	const fault = parseThrownError(
		new Error('fetch failed', { cause: Object.assign(new Error('The cause'), fields) }),
	);
	expect([classifyError(fault), fault.message]).toEqual([
		kind,
		expect.stringContaining('The cause'),
	]);
});
