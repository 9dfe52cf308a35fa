import { ExpressionError } from 'n8n-workflow';

import { advance } from '../../../lib/agent/advance';
import { Problem } from '../../../lib/input/problem';
import { toFailure } from '../../../lib/n8n/errors';

function thrownBy(work) {
	try {
		work();
	} catch (error) {
		return error;
	}
	throw new Error('Nothing was thrown');
}

const bug = () => thrownBy(() => advance(undefined, { kind: 'answered' }));

test('a bug of ours says so, and keeps its cause and place', () => {
	const { message, fix, details } = toFailure(bug());
	expect(message).toMatch(/^n8n-nodes-responses-loop has a bug: TypeError: Cannot read/);
	expect(fix).toContain('no fault of your workflow');
	expect(details.stack).toEqual([expect.stringMatching(/^at advance \(lib.agent.advance\.ts:\d+/)]);
});

test('advice about the workflow does not hide a bug behind it, and its details stay', () => {
	const wrapped = new Problem('No memory', 'Check it.', { text: 'Paid for' }, { cause: bug() });
	expect(toFailure(wrapped)).toMatchObject({
		message: expect.stringContaining('has a bug'),
		details: { text: 'Paid for' },
	});
});

test.each([
	["n8n's error", new ExpressionError('Invalid syntax')],
	["another node's bug", thrownBy(() => undefined.length)],
	['a problem', new Problem('No memory', 'Check it.')],
	['a text that poses as a frame', new TypeError(`x\n${bug().stack.split('\n')[1]}`)],
])('%s is not taken for a bug of ours', (_kind, error) => {
	expect(toFailure(error).message).toBe(error.message);
});
