// Preloaded into n8n, so that it never outlives the script that started it, even a killed one.
import { isMainThread } from 'node:worker_threads';

const parent = process.ppid;
if (isMainThread) {
	setInterval(() => {
		if (process.ppid !== parent) process.kill(-process.pid, 'SIGKILL');
	}, 1000).unref();
}
