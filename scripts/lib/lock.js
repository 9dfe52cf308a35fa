// A lock between processes that a killed holder cannot leave stuck.
const fs = require('node:fs');

function isAlive(pid) {
	try {
		process.kill(pid, 0);
		return true;
	} catch (error) {
		return error.code === 'EPERM';
	}
}

const TOUCH_MS = 5000;
// Process IDs are reused, after a restart above all, so a holder must also keep the file fresh.
const STALE_MS = 60_000;

function isHeld(file) {
	try {
		const pid = Number(fs.readFileSync(file, 'utf8'));
		// An empty file is one that its holder is just writing.
		return Date.now() - fs.statSync(file).mtimeMs < STALE_MS && (pid === 0 || isAlive(pid));
	} catch (error) {
		if (error.code === 'ENOENT') return false;
		throw error;
	}
}

/** Returns a function that releases the lock, or undefined if a live process holds it. */
function tryLock(file) {
	if (isHeld(file)) return undefined;
	if (fs.existsSync(file) && !isHeld(file)) fs.rmSync(file, { force: true });
	try {
		fs.writeFileSync(file, String(process.pid), { flag: 'wx' });
	} catch (error) {
		if (error.code === 'EEXIST') return undefined;
		throw error;
	}
	const timer = setInterval(
		() => fs.utimes(file, new Date(), new Date(), () => {}),
		TOUCH_MS,
	).unref();
	return () => {
		clearInterval(timer);
		fs.rmSync(file, { force: true });
	};
}

module.exports = { tryLock };
