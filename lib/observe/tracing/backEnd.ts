// Where traces go, from the credential.
import { readEndpoint, type Endpoint } from '../../http/endpoint';
import { Problem } from '../../input/problem';
import { readId, type JsonRecord } from '../../input/values';

export interface BackEnd extends Pick<Endpoint, 'headers' | 'secrets'> {
	url: string;
	/** Attributes of all its spans together. */
	resource: Record<string, string>;
	sendsContent: boolean;
	/** Phoenix draws its views from OpenInference's attributes. */
	wantsOpenInference: boolean;
}

const PRESETS = new Map([
	['langfuse', { home: 'https://cloud.langfuse.com', path: '/api/public/otel/v1/traces' }],
	['langsmith', { home: 'https://api.smith.langchain.com', path: '/otel/v1/traces' }],
	['phoenix', { home: 'http://localhost:6006', path: '/v1/traces' }],
]);

function presetHeaders(credential: JsonRecord): Record<string, string> {
	const key = readId(credential.apiKey);
	const project = readId(credential.project);
	if (credential.backEnd === 'langsmith') return { 'x-api-key': key, 'langsmith-project': project };
	if (credential.backEnd !== 'langfuse') return { authorization: key && `Bearer ${key}` };
	const login = Buffer.from(`${readId(credential.publicKey)}:${key}`).toString('base64');
	return { authorization: `Basic ${login}`, 'x-langfuse-ingestion-version': '4' };
}

/** People paste the back end's home, the whole address for traces, or any part of that. */
function withPath(root: string, path: string): string {
	if (/\/v1\/traces$/.test(root)) return root;
	const parts = path.split('/');
	const known = parts.findLastIndex((_part, at) => root.endsWith(parts.slice(0, at + 1).join('/')));
	return [root, ...parts.slice(known + 1)].join('/');
}

export function backEndOf(given: JsonRecord): BackEnd {
	const credential: JsonRecord = { backEnd: 'langfuse', ...given };
	const { home = '', path = '/v1/traces' } = PRESETS.get(readId(credential.backEnd)) ?? {};
	const url = readId(credential.url) || home;
	if (!url) {
		throw new Problem(
			"The credential's 'Base URL' is empty",
			'Enter the address of your OpenTelemetry back end, such as http://localhost:4318.',
		);
	}
	const preset = readEndpoint({ url, headers: presetHeaders(credential) });
	const extra = readEndpoint({ url, headers: credential.headers });
	const query = String(new URLSearchParams(extra.query));
	const project = readId(credential.project);
	const isPhoenix = credential.backEnd === 'phoenix';
	return {
		url: withPath(extra.baseUrl, path) + (query && `?${query}`),
		headers: { ...preset.headers, ...extra.headers, 'content-type': 'application/x-protobuf' },
		secrets: [
			readId(credential.apiKey),
			readId(preset.headers.authorization).replace(/^\w+ /, ''),
			...extra.secrets,
		],
		resource: {
			'service.name': project || 'n8n',
			...(isPhoenix && project && { 'openinference.project.name': project }),
		},
		sendsContent: credential.sendContent === true,
		wantsOpenInference: isPhoenix,
	};
}
