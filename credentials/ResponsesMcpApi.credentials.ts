import type { ICredentialType, INodeProperties, Icon } from 'n8n-workflow';

import { manualNotice } from '../lib/n8n/parameters/manual';

// eslint-disable-next-line @n8n/community-nodes/credential-test-required -- Only the model's provider ever contacts these servers.
export class ResponsesMcpApi implements ICredentialType {
	name = 'responsesMcpApi';

	displayName = 'Responses MCP Tokens API';

	icon: Icon = {
		light: 'file:../icons/toolCalling.svg',
		dark: 'file:../icons/toolCalling.dark.svg',
	};

	properties: INodeProperties[] = [
		manualNotice('responses-mcp-tokens-api'),
		// eslint-disable-next-line @n8n/community-nodes/credential-password-field -- This is the list. Each token in it is masked.
		{
			displayName: 'Tokens',
			name: 'tokens',
			type: 'fixedCollection',
			typeOptions: { multipleValues: true },
			placeholder: 'Add Token',
			default: {},
			options: [
				{
					displayName: 'Token',
					name: 'values',
					values: [
						{
							displayName: 'Server Label',
							name: 'label',
							type: 'string',
							default: '',
							description: "The MCP server's label in the node. No other server gets this token.",
						},
						{
							displayName: 'Access Token',
							name: 'token',
							type: 'string',
							typeOptions: { password: true },
							default: '',
						},
						{
							displayName: 'Server URL',
							name: 'url',
							type: 'string',
							default: '',
							placeholder: 'e.g. https://mcp.example.com/mcp',
							description:
								"The only address, tunnel ID or connector that gets this token. It is needed where the node has an expression in the server's URL.",
						},
					],
				},
			],
		},
	];
}
