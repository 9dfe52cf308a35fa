// How compatible servers depart from OpenAI's.
const { ApiError, invalid, unknownParameter } = require('./errors');

const FLAVORS = {
	openai: {},
	azure: { basePath: '/openai/v1', apiKeyHeaderOnly: true, lacksUserData: true },
	oci: { needsProject: true },
	openrouter: {
		lacks: /^\/(conversations|responses\/)/,
		adapt(body) {
			if (body.store === true)
				throw invalid("Invalid value for 'store': expected false.", 'store', 'invalid_value');
			return { ...body, store: false };
		},
	},
	ollama: {
		lacks: /^\/(conversations|responses\/)/,
		adapt: ({ previous_response_id, conversation, ...body }) => ({ ...body, store: false }),
		// It takes whatever history it is given, so nothing but the missing echo gives it away.
		acceptsAnyHistory: true,
	},
	lmstudio: {
		stringErrors: true,
		adapt(body) {
			const index = (body.tools ?? []).findIndex(
				({ type, parameters }) => type === 'function' && !parameters?.properties,
			);
			if (index >= 0)
				throw invalid(
					`Invalid 'tools[${index}].parameters': expected an object schema with 'properties'.`,
				);
			return body;
		},
	},
	noInclude: {
		adapt(body) {
			if ('include' in body) throw unknownParameter('include');
			return body;
		},
	},
	llamacpp: {
		adapt(body) {
			if ([body.input].flat().some((item) => Array.isArray(item.output)))
				throw invalid("Output of tool call should be 'Input text'");
			return body;
		},
	},
	noStreaming: { adapt: ({ stream, ...body }) => body },
	noResponses: { lacks: /^\/(conversations|responses)/ },
};

function flavorNamed(name = 'openai') {
	if (!Object.hasOwn(FLAVORS, name))
		throw new Error(`No flavor '${name}'. Use one of: ${Object.keys(FLAVORS).join(', ')}`);
	return { basePath: '/v1', adapt: (body) => body, ...FLAVORS[name] };
}

function authorize({ headers }, apiKey, flavor) {
	const bearer = flavor.apiKeyHeaderOnly
		? undefined
		: headers.authorization?.match(/^Bearer (.+)/)?.[1];
	const given = headers['api-key'] ?? bearer;
	if (apiKey !== null && !given)
		throw new ApiError(401, 'Missing bearer or basic authentication in header');
	// The whole key is echoed, so that a client which fails to redact it is caught.
	if (apiKey !== null && given !== apiKey) {
		throw new ApiError(401, `Incorrect API key provided: ${given}.`, { code: 'invalid_api_key' });
	}
	if (flavor.needsProject && !headers['openai-project'])
		throw invalid('The OpenAI-Project header is required.');
}

module.exports = { flavorNamed, authorize };
