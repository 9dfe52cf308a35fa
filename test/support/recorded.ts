import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';

import { describeWithShared, sharedPath } from './sharedData';

const FOLDER = sharedPath('recorded');

export const describeRecorded = (title, body) => describeWithShared('recorded', title, body);

export const recording = (name) => JSON.parse(readFileSync(join(FOLDER, `${name}.json`), 'utf8'));

/** Every recorded request for a response, with the name of its file. */
export const recordedResponses = () =>
	readdirSync(FOLDER)
		.filter((file) => file.endsWith('.json'))
		.flatMap((file) => recording(file.slice(0, -5)).map((exchange) => ({ file, ...exchange })))
		.filter(({ request }) => /^\/responses($|\/resp_)/.test(request.path));

export const eventsIn = (sse) =>
	sse
		.split(/\r?\n/)
		.filter((line) => line.startsWith('data: {'))
		.map((line) => JSON.parse(line.slice(6)));

export const terminalOf = (sse) =>
	eventsIn(sse).find(({ type }) => /^response\.(completed|incomplete|failed)$/.test(type))
		?.response;
