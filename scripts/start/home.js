// Where `npm start` keeps its n8n data, and what it remembers from one start to the next.
const { randomBytes } = require('node:crypto');
const fs = require('node:fs');
const os = require('node:os');
const path = require('node:path');
const { tryLock } = require('../lib/lock');

function homeFolder() {
	if (process.env.RESPONSES_LOOP_HOME) return path.resolve(process.env.RESPONSES_LOOP_HOME);
	return path.join(
		process.env.XDG_DATA_HOME || path.join(os.homedir(), '.local/share'),
		'n8n-nodes-responses-loop',
	);
}

function readMemory(file) {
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
		return JSON.parse(fs.readFileSync(file, 'utf8'));
	} catch (error) {
		throw new Error(
			`${file} is not valid JSON (${error.message}). Repair it, or set RESPONSES_LOOP_HOME to another folder to start afresh.`,
		);
	}
}

function openHome() {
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

module.exports = { openHome };
