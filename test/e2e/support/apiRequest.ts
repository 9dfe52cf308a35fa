/** The HTTP Request node with the settings in docs/guides/turn-an-api-into-tools.md. */
export const apiRequestNode = (credential) => [
	'n8n-nodes-base.httpRequest',
	{
		method: '={{ $json.request.method }}',
		url: '={{ $json.request.url }}',
		authentication: 'genericCredentialType',
		genericAuthType: 'httpHeaderAuth',
		sendQuery: true,
		specifyQuery: 'json',
		jsonQuery: '={{ JSON.stringify($json.request.query) }}',
		sendHeaders: true,
		specifyHeaders: 'json',
		jsonHeaders: '={{ JSON.stringify($json.request.headers) }}',
		sendBody: true,
		contentType: 'raw',
		rawContentType: "={{ $json.request.headers['content-type'] ?? null }}",
		body: '={{ $json.request.body }}',
		options: { queryParameterArrays: 'repeat' },
	},
	{
		typeVersion: 4.5,
		onError: 'continueRegularOutput',
		credentials: { httpHeaderAuth: credential },
	},
];
