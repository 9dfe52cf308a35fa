// A lock between processes that a killed holder cannot leave stuck.
import fs from 'node:fs';
import { fieldOf } from './errors.ts';

function isAlive(pid: number): boolean {
	try {
		process.kill(pid, 0);
		return true;
	} catch (error) {
		return fieldOf(error, 'code') === 'EPERM';
	}
}

const TOUCH_MS = 5000;
// Process IDs are reused, after a restart above all, so a holder must also keep the file fresh.
const STALE_MS = 60_000;

function isHeld(file: string): boolean {
	try {
		const pid = Number(fs.readFileSync(file, 'utf8'));
		// An empty file is one that its holder is just writing.
		return Date.now() - fs.statSync(file).mtimeMs < STALE_MS && (pid === 0 || isAlive(pid));
	} catch (error) {
		if (fieldOf(error, 'code') === 'ENOENT') return false;
		throw error;
	}
}

/** Returns a function that releases the lock, or undefined if a live process holds it. */
export function tryLock(file: string): (() => void) | undefined {
	if (isHeld(file)) return undefined;
	if (fs.existsSync(file) && !isHeld(file)) fs.rmSync(file, { force: true });
	try {
		fs.writeFileSync(file, String(process.pid), { flag: 'wx' });
	} catch (error) {
		if (fieldOf(error, 'code') === 'EEXIST') return undefined;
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
