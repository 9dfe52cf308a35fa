import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';

import { describeWithShared, sharedPath } from '../support/sharedData';

const FOLDER = sharedPath('real');

export const describeRecorded = (title, body) => describeWithShared('real', title, body);

export const recording = (vendor, name) =>
	JSON.parse(readFileSync(join(FOLDER, vendor, `${name}.json`), 'utf8'));

/** Every recorded request for a message from `vendor`, with its response. */
export const recordedBy = (vendor) =>
	readdirSync(join(FOLDER, vendor))
		.flatMap((file) => recording(vendor, file.slice(0, -5)))
		.filter(({ request }) => !request.path.endsWith('count_tokens'));
