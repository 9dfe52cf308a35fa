import type { ICredentialTestFunctions } from 'n8n-workflow';

function hasNetworkRules(): boolean {
	const { N8N_SSRF_PROTECTION_ENABLED: value = '', N8N_SSRF_PROTECTION_ENABLED_FILE: file } =
		process.env;
	return /^(true|1)$/i.test(value.trim()) || (!value && Boolean(file));
}

/**
 * n8n 2.16 makes a credential test's context without the `additionalData` that holds its network
 * rules, so that context's requests pass them by (credentials-test-context.ts).
 */
export const skipsNetworkRules = (context: ICredentialTestFunctions): boolean =>
	hasNetworkRules() && context.constructor.length === 0;
