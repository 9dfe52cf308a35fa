import { redactError, redactValues } from '../../../lib/http/secrets';

describe.each([
	'sk-proj-4f9a81c7d2',
	'AbCdEfGhIjKlMnOp',
	'qwhzkxnvbtrplmsd',
	'correct-horse-battery',
	'4815162342',
	'p@ss(word)+1',
	'https://hooks.example.com/T0/B0/x9Y',
])('the real secret %j', (secret) => {
	test('is hidden in an error, also inside a longer token', () => {
		expect(redactError(`Bad key_${secret}x`, [secret])).toBe('Bad key_[hidden]x');
	});

	test('is hidden in data', () => {
		expect(redactValues({ list: [{ text: `a${secret}` }] }, [secret])).toEqual({
			list: [{ text: 'a[hidden]' }],
		});
	});
});

test.each([
	'',
	'1',
	'true',
	'test',
	'production',
	'not-needed',
	'Bearer test',
	'application/json',
	'application/json, text/event-stream',
	'2025-04-01-preview',
	'https://example.com',
])('the guessable value %j stays in data', (value) => {
	expect(redactValues({ text: `It is ${value} here` }, [value]).text).toBe(`It is ${value} here`);
});

test('a number that equals a secret stays a number', () => {
	expect(redactValues({ created_at: 1767225600 }, ['1767225600'])).toEqual({
		created_at: 1767225600,
	});
});

test('a secret that starts with another is hidden whole', () => {
	expect(redactError('Bad key-1234-5678', ['key-1234', 'key-1234-5678'])).toBe('Bad [hidden]');
});

test('a guessable secret is hidden in an error in a script without spaces', () => {
	expect(redactError('无效的令牌test', ['test'])).toBe('无效的令牌[hidden]');
});

test('a key that the server has masked in part is hidden in an error', () => {
	expect(redactError('Incorrect key: sk-ab****wxyz.', [])).toBe('Incorrect key: [hidden].');
});
