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
	expect(redactValues({ text: `It is ${value} here` }, ['', value]).text).toBe(
		`It is ${value} here`,
	);
});

test.each([
	'',
	'x',
	'test',
	'EMPTY',
	'ollama',
	'1234',
	'not-needed',
	'lm-studio',
	'sk-no-key-required',
])('the placeholder key %j stays in data', (key) => {
	expect(redactValues({ text: `It is ${key} here` }, [key]).text).toBe(`It is ${key} here`);
});

test("a word that a header gives after 'Bearer' is hidden in data", () => {
	const secrets = ['', 'Bearer correcthorse'];
	expect(redactValues({ text: 'Got correcthorse' }, secrets).text).toBe('Got [hidden]');
});

test('a word of eight letters or more is hidden in an error wherever it stands', () => {
	expect(redactError('Bad key_correcthorse2', ['', 'correcthorse'])).toBe('Bad key_[hidden]2');
});

test.each(['%20', '%3d', '%2520', '\\n', '\\\\t', '\\x20', '\\u0020'])(
	'a short secret is hidden in an error after the escape %s',
	(escape) => {
		expect(redactError(`la${escape}test${escape}`, ['test'])).toBe(`la${escape}[hidden]${escape}`);
	},
);

test('a secret is hidden where the server has encoded it for an address', () => {
	expect(redactError('Bad ?key=p%40ss%2Fword', ['p@ss/word'])).toBe('Bad ?key=[hidden]');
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
