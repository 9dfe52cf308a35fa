import { readEndpoint } from '../../../lib/http/endpoint';
import { readRetryAfter, retryDelay } from '../../../lib/providers/errors/retry';

test.each([
	['', 'https://api.openai.com/v1'],
	['api.openai.com', 'https://api.openai.com/v1'],
	[' https://api.openai.com/v1/responses/\n', 'https://api.openai.com/v1'],
	['shop.openai.azure.com', 'https://shop.openai.azure.com/openai/v1'],
	[
		'https://shop.openai.azure.com/openai/deployments/gpt/chat/completions?api-version=2025-01-01',
		'https://shop.openai.azure.com/openai/v1',
	],
	['localhost:11434/v1', 'http://localhost:11434/v1'],
])('the base URL %j is read as %s', (url, baseUrl) => {
	expect(readEndpoint({ url })).toEqual(expect.objectContaining({ baseUrl, query: {} }));
});

test.each([
	[{ url: 'ftp://example.com' }, "'Base URL'"],
	[{ url: 'https://me:hunter2@example.com' }, "'Base URL'"],
	[{ apiKey: 'hunter2\nhunter2' }, 'cannot be sent'],
])('the credential %j is refused without showing its secret', (credential, message) => {
	expect(() => readEndpoint(credential)).toThrow(message);
	expect(() => readEndpoint(credential)).not.toThrow('hunter2');
});

test('pauses between retries double, with jitter, and a longer Retry-After wins', () => {
	const delays = (fault, random) =>
		[1, 2, 3].map((retry) => retryDelay(fault, retry, () => random));
	expect([delays({ status: 500 }, 0), delays({ status: 500 }, 1)]).toEqual([
		[200, 400, 800],
		[400, 800, 1600],
	]);
	expect(delays({ status: 429, retryAfterMs: readRetryAfter({ 'retry-after': '7' }) }, 0)).toEqual([
		7000, 7000, 7000,
	]);
	expect(retryDelay({ status: 429, retryAfterMs: 3_600_000 }, 1)).toBeUndefined();
});
