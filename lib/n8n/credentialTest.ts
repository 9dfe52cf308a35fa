// A test that the credential declares as a request can report only a status text or a socket's code
// (credentials-tester.service.ts). So the nodes bring this one, which their credential lists name.
import type {
	ICredentialsDecrypted,
	ICredentialTestFunctions,
	INodeCredentialTestResult,
} from 'n8n-workflow';

import { skipsNetworkRules } from '../engine/credentialTestRules';
import { readEndpoint } from '../http/endpoint';
import type { HttpResponse, Transport } from '../http/send';
import { Problem } from '../input/problem';
import { createConnection } from '../providers/responses/connection';
import { listModels } from '../providers/responses/listModels';
import { toFailure } from './errors';

const TIMEOUT_MS = 15_000;

/** This context has only n8n's older helper, which takes no signal. */
const requestHelperTransport =
	(context: ICredentialTestFunctions): Transport =>
	({ url, method, headers, signal }) =>
		new Promise<HttpResponse>((resolve, reject) => {
			signal.addEventListener('abort', () => reject(signal.reason));
			const options = {
				uri: url,
				method,
				headers,
				useStream: true,
				resolveWithFullResponse: true,
				simple: false,
				followRedirect: false,
				// Closes the socket once the test has given up.
				timeout: TIMEOUT_MS + 1000,
			};
			(context.helpers.request(options) as Promise<HttpResponse>).then(resolve, reject);
		});

async function testResponsesApi(
	this: ICredentialTestFunctions,
	{ data = {} }: ICredentialsDecrypted,
): Promise<INodeCredentialTestResult> {
	try {
		const endpoint = readEndpoint(data);
		if (skipsNetworkRules(this)) {
			throw new Problem(
				'The credential was not tested, since this n8n would not apply its network rules to the test',
				"Open a node's 'Model' list to try it, or update n8n.",
			);
		}
		const retryOptions = { timeoutMs: TIMEOUT_MS, maxRetries: 0 };
		await listModels(await createConnection(requestHelperTransport(this), endpoint, retryOptions));
		return { status: 'OK', message: 'Connection successful!' };
	} catch (error) {
		const { message, fix } = toFailure(error);
		return { status: 'Error', message: `${message.replace(/\.$/, '')}. ${fix}` };
	}
}

/** For the `methods` of every node that takes the credential: n8n asks the first that it has loaded. */
export const credentialTest = { testResponsesApi };
