import { chooseN8n } from '../../../scripts/lib/choose-n8n';

const versionIn = ({ manifest }) => JSON.parse(manifest).dependencies.n8n;
const noRegistry = () => Promise.reject(new Error('The registry was asked'));
const choose = (version, lookUp = noRegistry) =>
	chooseN8n({ RESPONSES_LOOP_N8N_VERSION: version }, lookUp);

test.each([undefined, ''])('the version %j gives the pinned n8n and its lockfile', async (none) => {
	const source = await choose(none);
	expect(JSON.parse(source.lockfile).packages['node_modules/n8n'].version).toBe(versionIn(source));
});

test('the floor is the oldest n8n that is supported', async () => {
	expect(versionIn(await chooseN8n({ RESPONSES_LOOP_FLOOR: '1' }, noRegistry))).toBe('2.16.1');
});

test('an exact version needs no look-up, and is not held back by the lockfile', async () => {
	const source = await choose('9.1.0');
	expect(versionIn(source)).toBe('9.1.0');
	expect(source.lockfile).toBeUndefined();
});

test('a tag gives the version that it stands for, in the same folder of the cache', async () => {
	expect(await choose('latest', async () => '9.1.0\n')).toEqual(await choose('9.1.0'));
});

test('a tag that has moved is not served from the cache', async () => {
	const before = await choose('latest', async () => '9.1.0\n');
	const after = await choose('latest', async () => '9.2.0\n');
	expect(after.cacheName).not.toBe(before.cacheName);
});

test('a failed look-up does not fall back to the pinned n8n', () =>
	expect(choose('latest')).rejects.toThrow('The registry was asked'));

test.each(['', "n8n@9.1.0 '9.1.0'\nn8n@9.2.0 '9.2.0'\n"])('the look-up %j is refused', (output) =>
	expect(choose('9', async () => output)).rejects.toThrow('names no single version'),
);

test('the floor and a version cannot both be asked for', () =>
	expect(
		chooseN8n({ RESPONSES_LOOP_FLOOR: '1', RESPONSES_LOOP_N8N_VERSION: '9.1.0' }),
	).rejects.toThrow('not both'));
