// Installs n8n into the cache ahead of time. `npm start` and the tests do it themselves when needed.
import { fail } from './lib/errors.ts';
import { installN8n } from './lib/install-n8n.ts';

// A plain signal would skip the exit handlers that end npm.
process.on('SIGTERM', () => process.exit(1));

console.log(`n8n is installed: ${await installN8n().catch(fail)}`);
