// `npm start`: a local n8n with this package and its templates, and one run of the sample agent.
import { withProgress } from './lib/command.ts';
import { fieldOf, messageOf } from './lib/errors.ts';
import { installN8n } from './lib/install-n8n.ts';
import { startN8n, type N8nProcess } from './lib/n8n-process.ts';
import { installPackage } from './lib/package.ts';
import { createClient, signIn, type Client } from './lib/rest.ts';
import { openHome, type Home } from './start/home.ts';
import { openService, type Service } from './start/service.ts';
import { QUESTION, DEMO, askAgent, askTemporaryCopy } from './start/starter.ts';
import { loadTemplates } from './start/templates.ts';

let n8n: N8nProcess | undefined;
let isStopping = false;

async function stop(code: number) {
	if (isStopping) return;
	isStopping = true;
	await n8n?.stop();
	process.exit(code);
}

/** Loads the templates and runs the sample agent. Resolves to the editor's path for it. */
async function demonstrate(client: Client, home: Home, service: Service): Promise<string> {
	const { credential, workflows } = await loadTemplates(client, home, service);
	const starter = workflows[DEMO];
	const isUntouched = starter?.state === 'fresh' && !credential.isEdited;
	console.log(`\n${service.notice}`);
	if (credential.isEdited)
		console.log(
			`You have edited the credential '${credential.reference.name}', so it stays as you left it.`,
		);
	if (!isUntouched)
		console.log('Your changes are kept: this run uses a temporary copy of the sample agent.');
	console.log(`\nQuestion: ${QUESTION}`);
	try {
		const { answer, turns, functions } = await (isUntouched
			? askAgent(client, starter.id)
			: askTemporaryCopy(client, service));
		console.log(`Answer:   ${answer.replaceAll('\n', '\n          ')}`);
		console.log(`Turns:    ${turns}\nTools:    ${functions.join(', ') || 'none'}`);
	} catch (error) {
		// The editor stays open, since that is where the cause can be seen and fixed.
		if (!isStopping) console.error(`The sample agent failed: ${messageOf(error)}`);
	}
	return starter?.id ? `/workflow/${starter.id}` : '';
}

async function main() {
	const home = openHome();
	const service = await openService(home);
	await Promise.all([installN8n(), installPackage(home.folder)]);
	const port = Number(process.env.N8N_PORT ?? 5678);
	n8n = await withProgress(console.log, 'Starting n8n', () =>
		startN8n({ home: home.folder, port }),
	);

	const { login } = home.memory;
	const cookie = await signIn(n8n.url, login).catch((error: unknown) => {
		if (fieldOf(error, 'status') !== 401) throw error;
		console.log(
			`\nYou have changed the login, so no template was loaded or run and the credential is as it was. For those, put your login into ${home.file}.`,
		);
	});
	const path = cookie ? await demonstrate(createClient(n8n.url, cookie), home, service) : '';
	console.log(`\nEditor:   ${n8n.url}${path}`);
	if (cookie) console.log(`Email:    ${login.email}\nPassword: ${login.password}`);
	console.log(`Data:     ${home.folder}\n\nPress Ctrl-C to stop.`);

	await n8n.exited;
	if (!isStopping) throw new Error(`n8n has stopped. Its log is ${n8n.logFile}.`);
}

for (const signal of ['SIGINT', 'SIGTERM', 'SIGHUP']) process.on(signal, () => void stop(0));
main().catch((error: unknown) => {
	if (!isStopping) console.error(`\n${messageOf(error)}`);
	return stop(1);
});
