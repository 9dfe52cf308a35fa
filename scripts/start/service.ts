// The model service of `npm start`: the user's, or the stand-in.
import { freePort } from '../lib/ports.ts';
import { fromTests } from '../lib/test-support.ts';
import type { Home } from './home.ts';

const { startStandIn } = fromTests('stand-in/index.js');
const { demoModel } = fromTests('stand-in/demo-model.js');

const TEMPLATE_MODEL = 'gpt-5.4-mini';
const setting = (name: string) => process.env[name]?.trim() || undefined;

export interface Service {
	url: string;
	apiKey: string;
	model?: string;
	/** Tells the user which service it is. */
	notice: string;
}

export async function openService({ memory, save }: Home): Promise<Service> {
	const apiKey = setting('OPENAI_API_KEY');
	if (apiKey) {
		const url = setting('OPENAI_BASE_URL') ?? 'https://api.openai.com/v1';
		if (!/^https?:\/\//.test(url) || !URL.canParse(url)) {
			throw new Error(
				'OPENAI_BASE_URL is not a URL. Set it to something like https://api.openai.com/v1, or unset it.',
			);
		}
		const model = setting('OPENAI_MODEL');
		if (model && !memory.models.includes(model)) memory.models.push(model);
		save();
		return {
			url,
			apiKey,
			model,
			notice: `Using ${model ?? TEMPLATE_MODEL} at ${new URL(url).origin} with your OPENAI_API_KEY.`,
		};
	}
	memory.standInPort = await freePort(memory.standInPort);
	save();
	const server = await startStandIn({
		port: memory.standInPort,
		checkSpec: false,
		keepBodies: false,
	});
	// A workflow that was edited during a start with a key still names that start's model.
	for (const name of [TEMPLATE_MODEL, 'stand-in-demo', ...memory.models])
		server.model(demoModel, { name });
	const notice =
		'OPENAI_API_KEY is not set, so a local stand-in plays the model. It calls the tools and reads out their results. Set the key for real answers.';
	return { url: server.url, apiKey: server.apiKey, notice };
}
