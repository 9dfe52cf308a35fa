// Where `npm start` keeps its n8n data, and what it remembers from one start to the next.
import { randomBytes } from 'node:crypto';
import fs from 'node:fs';
import os from 'node:os';
import path from 'node:path';
import { messageOf } from '../lib/errors.ts';
import { tryLock } from '../lib/lock.ts';
import type { Login } from '../lib/n8n-types.ts';

interface Memory {
	login: Login;
	models: string[];
	standInPort?: number;
	/** By type. */
	credentials: Record<string, { id: string; updatedAt?: string }>;
	/** By the template's file. */
	workflows: Record<string, { id: string; versionId: string; name: string; content: string }>;
}

export interface Home {
	folder: string;
	file: string;
	memory: Memory;
	save(): void;
}

function homeFolder(): string {
	if (process.env.RESPONSES_LOOP_HOME) return path.resolve(process.env.RESPONSES_LOOP_HOME);
	return path.join(
		process.env.XDG_DATA_HOME || path.join(os.homedir(), '.local/share'),
		'n8n-nodes-responses-loop',
	);
}

function readMemory(file: string): Memory {
	if (!fs.existsSync(file)) {
		// n8n wants a capital letter and a digit.
		return {
			login: { email: 'owner@example.com', password: `Loop1-${randomBytes(6).toString('hex')}` },
			models: [],
			credentials: {},
			workflows: {},
		};
	}
	try {
		return JSON.parse(fs.readFileSync(file, 'utf8')) as Memory;
	} catch (error) {
		throw new Error(
			`${file} is not valid JSON (${messageOf(error)}). Repair it, or set RESPONSES_LOOP_HOME to another folder to start afresh.`,
		);
	}
}

export function openHome(): Home {
	const folder = homeFolder();
	fs.mkdirSync(folder, { recursive: true, mode: 0o700 });
	const release = tryLock(path.join(folder, 'start.lock'));
	if (!release) {
		throw new Error(
			`'npm start' is already running with the data in ${folder}. Stop it first, or set RESPONSES_LOOP_HOME to another folder.`,
		);
	}
	process.once('exit', release);
	const file = path.join(folder, 'start.json');
	const memory = readMemory(file);
	const save = () => {
		fs.writeFileSync(`${file}.new`, JSON.stringify(memory, null, '\t'), { mode: 0o600 });
		fs.renameSync(`${file}.new`, file);
	};
	save();
	return { folder, file, memory, save };
}
