import { messageOf, Problem } from '../../lib/input/problem';
import type { Endpoint } from '../../lib/http/endpoint';
import { redactError } from '../../lib/http/secrets';
import { ServerError, isOfKind } from '../../lib/providers/errors/ServerError';
import { isRetryable } from '../../lib/providers/errors/retry';
import { Chat, MAX_OUTPUT_TOKENS } from './Chat';
import { CHECKS, PLAIN_ANSWER, type Check, type Verdict } from './checks';
import { CLEANUP_REQUESTS, Session } from './Session';

/** For each check: one retry, and one repair. */
const SPARE_REQUESTS = 2;
const MAX_NOTE = 400;

interface Options {
	endpoint: Endpoint;
	model: string;
	print(line: string): void;
	signal?: AbortSignal;
}

async function verdictOf(check: Check, session: Session): Promise<Verdict> {
	const connection = await session.connect(check.requests + SPARE_REQUESTS);
	try {
		return await check.run((...args) => new Chat(session, connection, ...args), session);
	} catch (error) {
		// An outage or an empty account says nothing about a feature.
		const isUnclear =
			!(error instanceof Problem) ||
			isOfKind(error, 'out_of_credit') ||
			(error instanceof ServerError && isRetryable(error.kind));
		const advice = check === PLAIN_ANSWER && error instanceof Problem ? error.fix : undefined;
		return { answer: isUnclear ? 'unclear' : 'no', note: messageOf(error), advice };
	}
}

/** Runs the checks and prints the report. True where the server answered and nothing was left on it. */
export async function runConformance(options: Options): Promise<boolean> {
	const { endpoint, model, signal } = options;
	const hide = (text: string) => redactError(text, endpoint.secrets);
	const print = (line = '') => options.print(hide(line));
	const usual = CHECKS.reduce((sum, { requests }) => sum + requests, 0);
	const most = usual + CHECKS.length * SPARE_REQUESTS + CLEANUP_REQUESTS;
	print(`This sends at most ${most} requests to ${endpoint.baseUrl}, for the model ${model}:`);
	print(
		`${usual} for the checks, of up to ${MAX_OUTPUT_TOKENS} output tokens each, and the rest for retries and for deleting what was stored.`,
	);
	print();

	const session = new Session(endpoint, model, signal);
	const advice: string[] = [];
	let [isWhole, isClear] = [true, true];
	for (const check of CHECKS) {
		const verdict = await verdictOf(check, session);
		// The key is hidden first, or a cut through it would leave its start.
		const note = hide(verdict.note ?? '')
			.replace(/[\s\p{Cc}]+/gu, ' ')
			.slice(0, MAX_NOTE);
		print(`${verdict.answer.padEnd(8)}${check.name}${note && `: ${note}`}`);
		advice.push(verdict.advice ?? (verdict.answer === 'no' ? check.advice : ''));
		isClear &&= verdict.answer !== 'unclear';
		isWhole = !signal?.aborted && (check !== PLAIN_ANSWER || verdict.answer === 'yes');
		if (!isWhole) break;
	}
	const left = await session.cleanUp();

	const steps = advice.filter(Boolean);
	print();
	if (!isWhole) print('The other checks did not run.');
	else if (!isClear) print('Run it again for what is unclear.');
	if (steps.length > 0) print('What to set:');
	else if (isWhole && isClear) print('The default options suit this server.');
	steps.forEach((step) => print(`- ${step}`));
	print();
	const fate =
		left.length > 0 ? `These could not be deleted: ${left.join(', ')}.` : 'Nothing is left stored.';
	print(`Requests sent: ${session.sent}. ${fate}`);
	return isWhole && left.length === 0;
}
