import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';

const FOLDER = join(__dirname, '../../../shared/real');

export const describeRecorded = existsSync(FOLDER) ? describe : describe.skip;

export const recording = (vendor, name) =>
	JSON.parse(readFileSync(join(FOLDER, vendor, `${name}.json`), 'utf8'));

/** Every recorded request for a message from `vendor`, with its response. */
export const recordedBy = (vendor) =>
	readdirSync(join(FOLDER, vendor))
		.flatMap((file) => recording(vendor, file.slice(0, -5)))
		.filter(({ request }) => !request.path.endsWith('count_tokens'));
