// The linter is what keeps n8n out of the agent.
import { spawnSync } from 'node:child_process';
import { join } from 'node:path';

const ROOT = join(__dirname, '../../..');
const REFUSED = [
	'n8n-workflow',
	'n8n-core',
	'@n8n/di',
	'../engine/execution',
	'../n8n/errors',
	'../observe/log',
	'../../nodes/MessageAppender/execute',
];

test('lib/agent may import its lower layers, and nothing of n8n or of the layers above', () => {
	const paths = [...REFUSED, '../history/items'];
	const input = paths.map((path) => `import '${path}';`).join('\n');
	const eslint = join(ROOT, 'node_modules/eslint/bin/eslint.js');
	const { stdout } = spawnSync(
		process.execPath,
		[eslint, '--stdin', '--stdin-filename', 'lib/agent/takeTurn.ts', '--format', 'json'],
		{ cwd: ROOT, input, encoding: 'utf8' },
	);
	const [{ messages }] = JSON.parse(stdout);
	const refusals = messages.filter(({ ruleId }) => ruleId === 'no-restricted-imports');
	expect(refusals.map(({ line }) => paths[line - 1])).toEqual(REFUSED);
}, 120_000);
