import type { INodeProperties } from 'n8n-workflow';

/** The editor follows a credential's `documentationUrl` only to another site, and the manual is on n8n's own. */
export const manualNotice = (section: string): INodeProperties => ({
	displayName: `The <a href="/icons/n8n-nodes-responses-loop/dist/manual/docs/reference/credentials.svg#${section}" target="_blank">manual</a> explains each field.`,
	name: 'manual',
	type: 'notice',
	default: '',
});
