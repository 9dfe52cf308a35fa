// Recordings and API descriptions lie in a folder beside the checkout, which not everyone has.
import { existsSync } from 'node:fs';
import { resolve } from 'node:path';

export const sharedPath = (path) => resolve(__dirname, '../../../shared', path);

/** Like `describe`, but skipped where `path` is missing. skipReporter.js reads the reason from the title. */
export function describeWithShared(path, title, body) {
	if (existsSync(sharedPath(path))) describe(title, body);
	else describe.skip(`${title} [needs ../shared/${path}]`, body);
}
