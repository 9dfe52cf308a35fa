// Items that had failed under formats 1 and 2. Paused executions are in test/e2e/agent/compatibility.
import { migrateJobs, migrateLoop } from '../../../lib/agent/loop/migrate';
import { newThread } from '../../../lib/agent/thread';

const question = { role: 'user', content: 'Hi' };
const thread = (more) => ({
	...newThread({ state: 'replay' }),
	hasStarted: true,
	turn: 1,
	...more,
});
const failure = (message, details = {}) => ({ message, fix: '', details });

test.each([
	['in its first request', { thread: thread({ turn: 0, pending: [question] }) }, { at: 'new' }],
	['in a later request', { thread: thread({ pending: [{ call_id: '1' }] }) }, { at: 'asking' }],
	[
		'at a limit',
		{ thread: thread(), held: { thread: thread(), calls: [{ call_id: '1' }], result: {} } },
		{ at: 'calling', calls: [{ call: { call_id: '1' } }] },
	],
	[
		'on its shape',
		{
			thread: thread(),
			failure: failure("The model's answer does not match 'Structured Output': it is not JSON", {
				text: 'x',
			}),
		},
		{ at: 'asking', thread: { pending: [{ content: expect.stringContaining('it is not JSON') }] } },
	],
	[
		'in writing the memory',
		{
			thread: thread(),
			failure: failure("The memory 'M' could not be written", { text: 'Hello' }),
		},
		{ at: 'finishing', answer: { text: 'Hello' } },
	],
])('an item that failed %s goes on from there', (_name, old, retryFrom) => {
	const loop = {
		version: 2,
		entries: [{ status: 'failed', calls: [], failure: failure('No'), ...old }],
	};
	migrateLoop(loop);
	expect(loop.entries[0].progress).toMatchObject({ at: 'failed', retryFrom });
});

test("Generation's answered items stay answered", () => {
	const item = { json: { text: 'Hi' } };
	const jobs = [
		{ index: 0, item, thread: thread() },
		{ index: 1, failure: failure('No') },
		{ index: 2 },
	];
	const entries = migrateJobs(jobs, [item, item, item]);
	expect(entries.map(({ progress }) => progress.at)).toEqual(['done', 'failed', 'new']);
});

test('a ledger of a later format is refused by name', () => {
	expect(() => migrateLoop({ version: 99, entries: [] })).toThrow('paused by a newer version');
});
