// Slow results, kept outside the checkout.
import { createHash } from 'node:crypto';
import fs from 'node:fs';
import os from 'node:os';
import path from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import type { Report } from './command.ts';
import { tryLock } from './lock.ts';

export const cacheRoot = (): string =>
	path.join(
		process.env.XDG_CACHE_HOME || path.join(os.homedir(), '.cache'),
		'n8n-nodes-responses-loop',
	);

export function fingerprint(parts: Array<string | Buffer>): string {
	const hash = createHash('sha256');
	for (const part of parts) hash.update(part).update('\0');
	return hash.digest('hex').slice(0, 16);
}

export const remove = (folder: string): Promise<void> =>
	fs.promises.rm(folder, { recursive: true, force: true, maxRetries: 5 });

/**
 * The cache folder `name`, filled by `build(folder)` if it is missing. It gets its name only when
 * complete, so an interrupted build is never taken for a result. Concurrent callers wait for one.
 */
export async function cached(
	name: string,
	build: (folder: string) => Promise<void>,
	report: Report = () => {},
): Promise<string> {
	const root = cacheRoot();
	const folder = path.join(root, name);
	fs.mkdirSync(root, { recursive: true });
	for (let waited = 0; !fs.existsSync(folder); waited++) {
		const release = tryLock(`${folder}.lock`);
		if (!release) {
			if (waited % 60 === 0) report(`Waiting for another process that is preparing ${folder} ...`);
			await sleep(500);
			continue;
		}
		let partial: string | undefined;
		try {
			if (fs.existsSync(folder)) break;
			const leftovers = fs
				.readdirSync(root)
				.filter((entry) => entry.startsWith(`${name}.partial-`));
			for (const entry of leftovers) await remove(path.join(root, entry));
			partial = fs.mkdtempSync(`${folder}.partial-`);
			await build(partial);
			fs.renameSync(partial, folder);
		} finally {
			if (partial) await remove(partial);
			release();
		}
	}
	return folder;
}
