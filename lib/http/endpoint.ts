import { readJsonObject } from '../input/json';
import { Problem } from '../input/problem';
import { readId, type JsonRecord } from '../input/values';

export interface Endpoint {
	baseUrl: string;
	/** Parameters on the credential's URL, such as Azure's `api-version`. */
	query: Record<string, string>;
	headers: Record<string, string>;
	/** Values that must never show in an item, an error or a log. */
	secrets: string[];
}

/** The API's root, from whatever was pasted. */
function tidyBaseUrl(url: string): string {
	const root = (String(url || '').trim() || 'https://api.openai.com/v1')
		.replace(/[?#].*$/, '')
		.replace(/\/+$/, '')
		.replace(/\/(responses|chat\/completions|models)$/i, '');
	const isLocal = /^(localhost|\d+\.\d+\.\d+\.\d+|[\w-]+|host\.docker\.internal)(:\d+)?(\/|$)/i;
	const defaultScheme = isLocal.test(root) ? 'http://' : 'https://';
	const scheme = /^https?:|:\/\//i.test(root) ? '' : defaultScheme;
	return (scheme + root)
		.replace(
			/^(https?:\/\/[^/]+\.azure\.(com|us|cn))(\/openai(\/deployments\/.*)?)?$/i,
			'$1/openai/v1',
		)
		.replace(/^https:\/\/api\.openai\.com$/i, 'https://api.openai.com/v1');
}

function readUrl(value: unknown): Pick<Endpoint, 'baseUrl' | 'query'> {
	const text = readId(value);
	const baseUrl = tidyBaseUrl(text);
	const url = URL.parse(baseUrl);
	if (!url || !/^https?:$/.test(url.protocol) || url.username || url.password) {
		throw new Problem(
			"The credential's 'Base URL' is not a web address that can be used",
			"Enter one such as https://api.openai.com/v1, without a user name or password. Logins go in 'Extra Headers'.",
		);
	}
	const query = Object.fromEntries(new URLSearchParams(/\?([^#]*)/.exec(text)?.[1]));
	// Azure's v1 API refuses the dated versions that its portal puts on addresses of the older API.
	if (/^\d{4}-/.test(query['api-version'] ?? '') && baseUrl.endsWith('/openai/v1')) {
		delete query['api-version'];
	}
	return { baseUrl, query };
}

function readExtraHeaders(credential: JsonRecord): JsonRecord {
	// n8n's own OpenAI credential holds a single extra header.
	if (credential.header === true)
		return { [readId(credential.headerName)]: credential.headerValue };
	return readJsonObject(credential.headers, 'Extra Headers') ?? {};
}

/** Reads either credential: ours, or n8n's `openAiApi`. */
export function readEndpoint(credential: JsonRecord): Endpoint {
	const { baseUrl, query } = readUrl(credential.url);
	const apiKey = readId(credential.apiKey).replace(/^Bearer\s+/i, '');
	const extra = readExtraHeaders(credential);
	const wanted = {
		...(credential.authStyle === 'apiKey'
			? { 'api-key': apiKey }
			: { authorization: apiKey && `Bearer ${apiKey}` }),
		'openai-organization': credential.organizationId,
		'openai-project': credential.projectId,
		...extra,
	};

	const headers: Record<string, string> = {};
	for (const [rawName, rawValue] of Object.entries(wanted)) {
		const name = readId(rawName).toLowerCase();
		const value = readId(rawValue);
		if (!name || !value) continue;
		if (!/^[\w!#$%&'*+.^`|~-]+$/.test(name) || /[^\t\x20-\x7e]/.test(value)) {
			throw new Problem(
				"The credential's key or one of its headers holds a character that cannot be sent",
				'Paste it again on one line. Look for a line break, an accent or a “smart” character.',
			);
		}
		headers[name] = value;
	}
	// Short values are settings such as a version, and hiding them would blot out ordinary words.
	const others = [...Object.values(extra), ...Object.values(query)]
		.map(readId)
		.filter((value) => value.length >= 8);
	const secrets = [apiKey, ...others];
	return { baseUrl, query, headers, secrets };
}
