// A response stays as it came, apart from real secrets.
import { useEngine } from '../../support/engine';
import { message, refusal, response, useReplies } from '../../support/rawServer';

const { generate } = useReplies(useEngine());

const withMcpHeader = (value: string) => {
	const tool = {
		type: 'mcp',
		server_label: 'docs',
		server_url: 'https://mcp.example.com',
		require_approval: 'never',
		headers: { 'x-value': value },
	};
	const builtInTools = { raw: [{ json: JSON.stringify(tool) }] };
	return { parameters: { builtInTools, options: { includeResponse: true } } };
};

test.each(['true', 'null', '1', '1024', 'application/json', 'test'])(
	'the MCP header value %j leaves the response as it is',
	async (value) => {
		const fields = {
			store: true,
			user: null,
			max_output_tokens: 1024,
			model: 'gpt-latest',
			metadata: { accept: 'application/json' },
		};
		const { result } = await generate([response(message('Fine'), fields)], withMcpHeader(value));
		expect(result).toMatchObject({ text: 'Fine', response: fields });
	},
);

test.each(['x7$q', 'Basic dXNlcjpwYXNz'])(
	'the MCP header value %j is hidden in an error',
	async (value) => {
		const token = value.replace('Basic ', '');
		const { error } = await generate([refusal(424, `Bad token ${token}`)], withMcpHeader(value));
		expect(error.message).toBe('Bad token [hidden]');
	},
);

test('a plain word as a secret is hidden in an error only where it stands alone', async () => {
	const reply = refusal(424, 'The latest test-model refuses test.');
	const { error } = await generate([reply], withMcpHeader('test'));
	expect(error.message).toBe('The latest test-model refuses [hidden].');
});

test('a real secret is hidden wherever the response repeats it', async () => {
	const token = 'tok"en\\4f9a81c7';
	const metadata = { plain: `key=${token}x`, nested: JSON.stringify({ token }) };
	const { result } = await generate(
		[response(message('Fine'), { metadata })],
		withMcpHeader(token),
	);
	expect(result.response.metadata).toEqual({
		plain: 'key=[hidden]x',
		nested: '{"token":"[hidden]"}',
	});
});

describe.each(['supersecret-password', 'QWERTYUIOPAS', 'correcthorse', 'sk-1234'])(
	"the credential's key %j",
	(apiKey) => {
		const credential = { apiKey };

		test('is hidden in an error, also after an escape', async () => {
			const reply = refusal(400, `Bad Bearer%20${apiKey} in "x\\n${apiKey}"`);
			const { error } = await generate([reply], { credential });
			expect(error.message).toBe('Bad Bearer%20[hidden] in "x\\n[hidden]"');
		});

		test('is hidden in the raw response', async () => {
			const reply = response(message('Fine'), { metadata: { seen: `Bearer ${apiKey}` } });
			const parameters = { options: { includeResponse: true } };
			const { result } = await generate([reply], { credential, parameters });
			expect(result.response.metadata).toEqual({ seen: 'Bearer [hidden]' });
		});
	},
);
