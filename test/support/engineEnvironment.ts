// n8n-core reads its settings when it is loaded, so this is imported first.
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';

const home = mkdtempSync(join(tmpdir(), 'responses-loop-engine-'));
Object.assign(process.env, {
	N8N_USER_FOLDER: home,
	N8N_ENCRYPTION_KEY: 'test',
	N8N_LOG_LEVEL: 'silent',
});
afterAll(() => rmSync(home, { recursive: true, force: true }));
