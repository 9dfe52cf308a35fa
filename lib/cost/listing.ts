// Finds a model in the price library, by the server that runs it and by its name there.
import type * as Library from '@pydantic/genai-prices';

export interface ModelIdentity {
	/** As it was asked for. */
	model: string;
	/** As the server names it. On Azure, `model` is only a deployment's name. */
	answeredAs?: string;
	/** The server's address. A provider that it names goes before `provider`. */
	url?: string;
	provider?: string;
}

export interface Listing {
	/**
	 * A copy of the provider with only this model, so that the library applies the model's tiers at
	 * a reseller too.
	 */
	provider: Library.Provider;
	model: Library.ModelInfo;
	/** Anyone may host the model, and the server is not known to be its maker's. */
	isGuess: boolean;
}

/** The usual ports of Ollama, LM Studio, Jan and Docker's model runner. */
const LOCAL_PORT = /^\w+:\/\/[^/]+:(11434|1234|1337|12434)(\/|$)/;
const LOCAL_NAME =
	/^(ollama(_chat)?|lm_?studio[\w-]*|hosted_vllm|vllm|local|hf\.co)\/|:(latest|\d+(\.\d+)?b\b)|gguf|mlx|awq|gptq|[-:@]i?q\d/;
const CLOSED_WEIGHT_MODEL =
	/^(ft:)?(gpt-(?!oss)|o\d|chatgpt|codex|computer-use)|claude|gemini|grok/;

/** A gateway's way to name the provider: `openai/gpt-5.4`, `openai:gpt-5.4`, `openai.gpt-5.4`. */
const PREFIXED = /^@?([a-z][\w-]*?)(?:\/|[:.](?=[a-z]))(.+)$/;

export const modelNamesOf = ({ answeredAs, model }: ModelIdentity) =>
	[answeredAs, model].flatMap((name) => name?.toLowerCase().trim() || []);

export function findListing(
	{ calcPrice, findProvider }: typeof Library,
	identity: ModelIdentity,
): Listing | undefined {
	function lookUp(name: string, providerId?: string): Listing | undefined {
		const found = calcPrice({}, name, { providerId });
		// Some models are listed without a price for tokens.
		if (!found || (found.model_price.input_mtok === undefined && !name.endsWith(':free')))
			return undefined;
		const model = { ...found.model, match: { contains: '' } };
		const isGuess = !providerId && !CLOSED_WEIGHT_MODEL.test(name);
		return { provider: { ...found.provider, models: [model] }, model, isGuess };
	}

	function lookUpBehindGateway(name: string): Listing | undefined {
		const atBedrock = /^([a-z-]+\.)?anthropic\./.test(name) && lookUp(name, 'aws');
		if (atBedrock) return atBedrock;
		const [, prefix, rest] = PREFIXED.exec(name) ?? [];
		if (!prefix || !rest) return lookUp(name);
		// `ft:` marks one of OpenAI's fine-tuned models, and is no provider.
		if (prefix === 'ft') return lookUp(name) ?? lookUp(name, 'openai');
		const named = findProvider({ providerId: prefix })?.id;
		const found = (named && lookUp(rest, named)) || lookUpBehindGateway(rest);
		// A maker's name also prefixes its open-weight models, as on Hugging Face, and anyone may host those.
		const isMaker = named !== undefined && findProvider({ modelId: rest })?.id === named;
		return found && isMaker
			? { ...found, isGuess: !CLOSED_WEIGHT_MODEL.test(rest) }
			: (found ?? lookUp(name));
	}

	const { url = '' } = identity;
	const names = modelNamesOf(identity);
	const providerId = (url && findProvider({ providerApiUrl: url })?.id) || identity.provider;
	// The requested name is a fallback only where the response's name contains it, as a dated one does.
	const [responseName = '', requestedName = ''] = names.map((name) => name.split('/').at(-1));
	const usable = responseName.includes(requestedName) ? names : names.slice(0, 1);
	const first = (find: (name: string) => Listing | undefined) => usable.map(find).find(Boolean);
	if (providerId) {
		const found = first((name) => lookUp(name, providerId));
		// OpenRouter passes on the maker's price, and the library lacks some of its newest names.
		return found ?? (providerId === 'openrouter' ? first(lookUpBehindGateway) : undefined);
	}
	if (LOCAL_PORT.test(url) || names.some((name) => LOCAL_NAME.test(name))) return undefined;
	return first(lookUpBehindGateway);
}
