import { spawn } from 'node:child_process';
import { once } from 'node:events';
import fs from 'node:fs';
import os from 'node:os';
import path from 'node:path';

let root;
beforeEach(() => (root = fs.mkdtempSync(path.join(os.tmpdir(), 'responses-loop-cache-'))));
afterEach(() => fs.rmSync(root, { recursive: true }));

/** A process that asks the cache for one folder, and takes `ms` to build it as `owner`. */
function builder(owner, ms) {
	const script = `require(${JSON.stringify(require.resolve('../../../scripts/lib/cache'))}).cached('thing', async (folder) => {
		fs.writeFileSync(folder + '/${owner}', '');
		console.log('building');
		await new Promise((resolve) => setTimeout(resolve, ${ms}));
	})`;
	const child = spawn(process.execPath, ['-e', script], {
		env: { ...process.env, XDG_CACHE_HOME: root },
	});
	return { child, building: once(child.stdout, 'data'), ended: once(child, 'close') };
}
const contents = () =>
	fs.readdirSync(path.join(root, 'n8n-nodes-responses-loop'), { recursive: true });

describe('the cache that n8n is installed into', () => {
	it('is built once when two processes ask together', async () => {
		const first = builder('first', 1500);
		await first.building;
		expect(await Promise.all([first.ended, builder('second', 0).ended])).toEqual([
			[0, null],
			[0, null],
		]);
		expect(contents()).toEqual(['thing', 'thing/first']);
	});

	it('keeps nothing of a build that was killed', async () => {
		const first = builder('first', 60_000);
		await first.building;
		first.child.kill('SIGKILL');
		await first.ended;
		await builder('second', 0).ended;
		expect(contents()).toEqual(['thing', 'thing/second']);
	});
});
