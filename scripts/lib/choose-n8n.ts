// Which n8n the scripts and the tests run: the pinned one, the oldest that is supported, or any other.
import fs from 'node:fs';
import path from 'node:path';
import { fingerprint } from './cache.ts';
import { ROOT, npm } from './command.ts';

export interface N8nSource {
	/** Its folder in the cache, which changes whenever something else would be installed. */
	cacheName: string;
	manifest: string;
	/** Only the pinned n8n has one. The others get what `npm install n8n` gives on the day. */
	lockfile?: string;
}

const EXACT_VERSION = /^\d+\.\d+\.\d+(-[\w.-]+)?$/;

const readSource = (file: string) => fs.readFileSync(path.join(ROOT, 'scripts', file), 'utf8');

const cacheNameOf = (prefix: string, content: string) =>
	`${prefix}-${process.platform}-${process.arch}-${fingerprint([content])}`;

const askRegistry = (tag: string) => npm(['view', `n8n@${tag}`, 'version']);

/** A tag moves, so it is looked up each time and never names a folder in the cache. */
async function resolveVersion(wanted: string, lookUp: typeof askRegistry): Promise<string> {
	if (EXACT_VERSION.test(wanted)) return wanted;
	const version = (await lookUp(wanted)).trim();
	if (EXACT_VERSION.test(version)) return version;
	throw new Error(
		`RESPONSES_LOOP_N8N_VERSION is '${wanted}', which names no single version of n8n. Give a version, or a tag such as 'latest'.`,
	);
}

export async function chooseN8n(env = process.env, lookUp = askRegistry): Promise<N8nSource> {
	const wanted = env.RESPONSES_LOOP_N8N_VERSION;
	if (env.RESPONSES_LOOP_FLOOR) {
		if (wanted)
			throw new Error('Set RESPONSES_LOOP_FLOOR or RESPONSES_LOOP_N8N_VERSION, not both.');
		const manifest = readSource('n8n-floor/package.json');
		return { cacheName: cacheNameOf('n8n-floor', manifest), manifest };
	}
	const pinned = readSource('n8n/package.json');
	if (!wanted) {
		const lockfile = readSource('n8n/package-lock.json');
		return { cacheName: cacheNameOf('n8n', lockfile), manifest: pinned, lockfile };
	}
	const version = await resolveVersion(wanted, lookUp);
	const manifest = JSON.stringify({
		...(JSON.parse(pinned) as object),
		dependencies: { n8n: version },
	});
	return { cacheName: cacheNameOf(`n8n-${version}`, manifest), manifest };
}
