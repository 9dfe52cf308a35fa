// What both model nodes declare beside their parameters.
import type { INodeCredentialDescription } from 'n8n-workflow';

import { credentialTest } from '../credentialTest';
import { listFiles, listVectorStores, searchModels } from '../lists';
import { apiCredentials } from './connection';

export const modelCredentials: INodeCredentialDescription[] = [
	// The leading slash keeps the editor from folding 'Authentication' into the credential picker,
	// where 'Chat Model Sub-Node', which has no credential, could not be chosen.
	...apiCredentials.map((credential) => ({
		...credential,
		displayOptions: { show: { '/authentication': [credential.name] } },
	})),
	{
		name: 'responsesMcpApi',
		displayName: 'MCP Tokens',
		required: false,
		displayOptions: { show: { 'builtInTools.mcp[0].source': ['url', 'connector', 'tunnel'] } },
	},
	{
		name: 'responsesTracingApi',
		displayName: 'Trace Back End',
		required: true,
		displayOptions: { show: { '/options.exportTraces': [true] } },
	},
];

export const modelMethods = {
	credentialTest,
	listSearch: { searchModels },
	loadOptions: { listFiles, listVectorStores },
};

export const modelSubtitle =
	'={{ $parameter.authentication === "modelNode" ? "" : $parameter.model || "no model yet" }}';
