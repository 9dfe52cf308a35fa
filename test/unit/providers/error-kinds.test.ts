import { classifyError } from '../../../lib/providers/errors/kinds';

const LOOSE_TEXTS = [
	'Failed to store the record with call_id call_1',
	'Upstream failed while reading input[3]',
	'Could not write input items',
	'The model gpt-x is no longer available on this replica',
	'Container worker-7 is not running',
	'Failed to decrypt the cache entry',
	'Timeout while downloading weights',
	'Incorrect API key for the metrics service',
];

describe.each([
	[{ status: 500 }, 'server'],
	[{ status: 503, param: 'input[3]' }, 'server'],
	[{ status: 408 }, 'server'],
	[{ status: 400, innerStatus: 502 }, 'server'],
	[{ status: 200, code: 'server_error' }, 'server'],
	[{ status: 429 }, 'rate_limit'],
	[{ status: 200, code: 'rate_limit_exceeded' }, 'rate_limit'],
])('an error with %j', (facts, kind) => {
	test.each(LOOSE_TEXTS)(`is of the kind ${kind}, though it says %j`, (message) => {
		expect(classifyError({ ...facts, message })).toBe(kind);
	});
});

test.each([
	[{ status: 400, message: 'Bad call_id' }, 'bad_item'],
	[{ status: 500, innerStatus: 400, message: 'Bad call_id' }, 'bad_item'],
	[{ status: 500, message: 'Context size has been exceeded.' }, 'context_too_long'],
	[{ status: 500, message: 'error parsing tool call' }, 'model_slip'],
	[{ status: 500, message: 'image input is not supported - hint: provide the mmproj' }, 'bad_file'],
	[{ status: 429, message: 'Budget has been exceeded!' }, 'out_of_credit'],
	[{ status: 429, message: 'Request too large for gpt' }, 'request_too_large'],
	[{ status: 429, message: 'conversation_locked' }, 'conversation_locked'],
	[{ status: 503, message: 'No channel', code: 'model_not_found' }, 'model_missing'],
	[{ status: 500, message: 'Refused', code: 'content_filter' }, 'filtered'],
])('%j names its cause, which is %s', (facts, kind) => {
	expect(classifyError(facts)).toBe(kind);
});
