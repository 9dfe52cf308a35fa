// The credential's form and the Model list have no options, so a run's advice does not always fit them.
import truncate from 'lodash/truncate';

import { Problem } from '../../input/problem';
import { adviceFor } from './advice';
import type { ErrorKind } from './kinds';
import type { ErrorFacts } from './readError';

type SetupFault = ErrorKind | 'lacks_v1';

interface Server {
	baseUrl: string;
	redactError(message: string): string;
}

const MAX_MESSAGE_LENGTH = 300;

/** What a fault means, where the server's own words, such as "Unauthorized", may not say. */
const CAUSES: Partial<Record<SetupFault, string>> = {
	bad_key: 'The server did not accept the key',
	forbidden: 'Access was refused',
	wrong_address: 'No API was found at this address',
	lacks_v1: 'No API was found at this address',
};

function describeFault(facts: ErrorFacts, fault: SetupFault): string {
	// OpenSSL's own text is a code and the path of one of its source files.
	if (fault === 'handshake') return 'No secure connection could be made to the server';
	const cause = CAUSES[fault];
	return cause ? `${cause}: ${facts.message}` : facts.message;
}

function fixFor(facts: ErrorFacts, fault: SetupFault, baseUrl: string): string {
	switch (fault) {
		case 'lacks_v1':
			return `Add /v1 to the credential's 'Base URL': the server answers at ${baseUrl}/v1.`;
		case 'timeout':
			return adviceFor('unreachable', facts);
		case 'connection_lost':
			return baseUrl.startsWith('http:')
				? "Check the port in the credential's 'Base URL', and whether the server takes https://, not http://."
				: adviceFor(fault, facts);
		case 'forbidden':
			return facts.status === 407
				? "The proxy wants a login. Ask whoever runs this n8n to check its proxy's settings."
				: "Check the key's permissions, which must include listing models, and the credential's 'Organization ID' and 'Project ID'. A gateway may need 'Extra Headers'.";
		case 'rate_limit':
		case 'busy':
			return 'The server is busy, or its rate limit was reached. Try again later.';
		case 'server':
			return "The fault is on the server's side. Check that it has finished starting, or try again later.";
		default:
			return adviceFor(fault, facts);
	}
}

export function toSetupProblem(facts: ErrorFacts, fault: SetupFault, server: Server): Problem {
	const message = server.redactError(describeFault(facts, fault)).replace(/\s+/g, ' ');
	return new Problem(
		truncate(message, { length: MAX_MESSAGE_LENGTH, omission: '…' }),
		server.redactError(fixFor(facts, fault, server.baseUrl)),
		{ status: facts.status },
	);
}
