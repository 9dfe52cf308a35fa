// Slow results, kept outside the checkout.
const { createHash } = require('node:crypto');
const fs = require('node:fs');
const os = require('node:os');
const path = require('node:path');
const { setTimeout: sleep } = require('node:timers/promises');
const { tryLock } = require('./lock');

const cacheRoot = () =>
	path.join(
		process.env.XDG_CACHE_HOME || path.join(os.homedir(), '.cache'),
		'n8n-nodes-responses-loop',
	);

function fingerprint(parts) {
	const hash = createHash('sha256');
	for (const part of parts) hash.update(part).update('\0');
	return hash.digest('hex').slice(0, 16);
}

const remove = (folder) => fs.promises.rm(folder, { recursive: true, force: true, maxRetries: 5 });

/**
 * The cache folder `name`, filled by `build(folder)` if it is missing. It gets its name only when
 * complete, so an interrupted build is never taken for a result. Concurrent callers wait for one.
 */
async function cached(name, build, report = () => {}) {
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
		let partial;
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

module.exports = { cacheRoot, cached, fingerprint, remove };
