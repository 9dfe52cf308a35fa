import { data, demand, isOwnSignature, pieces, Refusal, signatureOf } from './wire';

const KEYWORDS =
	/^(type|format|title|description|nullable|enum|default|required|properties|items|anyOf|pattern|(min|max)(imum|Items|Length))$/;

function checkSchema(schema) {
	for (const name of Object.keys(schema))
		demand(KEYWORDS.test(name), `Invalid JSON payload received. Unknown name "${name}"`);
	demand(!Array.isArray(schema.type), 'Proto field is not repeating, cannot start list.');
	const fields = Object.values(schema.properties ?? {});
	[...fields, ...[schema.items ?? []].flat()].forEach(checkSchema);
}

const withKey = (content, key) => (content?.parts ?? []).filter((part) => key in part);

function check(contents, name) {
	const asked = contents.findLastIndex(
		(content) => content.role === 'user' && withKey(content, 'functionResponse').length === 0,
	);
	for (const [index, content] of contents.entries()) {
		const calls = withKey(contents[index - 1], 'functionCall');
		demand(
			withKey(content, 'functionResponse').length === calls.length,
			'Please ensure that the number of function response parts is equal to the number of function call parts of the function call turn.',
		);
		const signature = calls[0]?.thoughtSignature;
		demand(
			calls.length === 0 || index <= asked || !name.startsWith('gemini-3') || signature,
			'Function call is missing a thought_signature in functionCall parts.',
		);
		demand(isOwnSignature(signature ?? '', name), 'Corrupted thought signature.');
	}
}

function replyWith(parts, { usage, isCut, id }, name, isLast = true) {
	const end = isLast && { finishReason: isCut ? 'MAX_TOKENS' : 'STOP' };
	return {
		candidates: [{ content: { parts, role: 'model' }, index: 0, ...end }],
		usageMetadata: {
			promptTokenCount: usage.input,
			cachedContentTokenCount: usage.cached,
			candidatesTokenCount: usage.output - 5,
			thoughtsTokenCount: 5,
			totalTokenCount: usage.input + usage.output,
		},
		modelVersion: name,
		responseId: `response${id}`,
	};
}

const callParts = ({ calls, id }, name) =>
	calls.map((call, index) => ({
		functionCall: { name: call.name, args: JSON.parse(call.arguments) },
		...(index === 0 && { thoughtSignature: signatureOf(name, id) }),
	}));

export const gemini = {
	path: /^\/v1beta\/models\//,
	modelOf: (url) => /models\/([^:]+)/.exec(url)[1],
	read({ contents, tools = [], toolConfig, systemInstruction }, url, name) {
		const declarations = tools.flatMap(({ functionDeclarations = [] }) => functionDeclarations);
		for (const { parameters } of declarations) if (parameters) checkSchema(parameters);
		check(contents, name);
		const items = contents.flatMap((content, index) => {
			const results = withKey(content, 'functionResponse');
			if (results.length > 0)
				return results.map((part) => ({
					role: 'tool',
					content: part.functionResponse.response.result,
				}));
			return {
				role: content.role === 'model' ? 'assistant' : 'user',
				content: content.parts.map(({ text }) => text ?? '').join(''),
				images: withKey(content, 'inlineData').map(({ inlineData }) => inlineData.data),
				isAside:
					withKey(contents[index - 1], 'functionResponse').length > 0 &&
					withKey(content, 'inlineData').length > 0,
			};
		});
		const { mode, allowedFunctionNames } = toolConfig?.functionCallingConfig ?? {};
		return {
			items,
			stream: url.includes(':stream'),
			system: systemInstruction?.parts[0].text,
			schemas: declarations.map((each) => each.parameters ?? each.parametersJsonSchema),
			choice: allowedFunctionNames?.[0] ?? mode?.toLowerCase(),
		};
	},
	reply(answer, { name }) {
		const text = answer.text ? [{ text: answer.text }] : [];
		return replyWith([...text, ...callParts(answer, name)], answer, name);
	},
	chunks(answer, { name }) {
		const parts = [...pieces(answer.text).map((text) => ({ text })), ...callParts(answer, name)];
		return [
			...parts.map((part) => replyWith([part], answer, name, false)),
			replyWith([{ text: '' }], answer, name),
		].map(data);
	},
	unknownModel: (name) => new Refusal(`models/${name} is not found for API version v1beta`, 404),
	error: (message, code) => ({ error: { code, message, status: 'UNKNOWN' } }),
};
