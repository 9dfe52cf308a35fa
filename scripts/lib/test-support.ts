// The tests' helpers carry no types. This states what the scripts and the benchmark use of them.
import { createRequire } from 'node:module';
import type { Locator, Page } from 'playwright-core';
import type { Report } from './command.ts';
import type { Json, Login, Reference, Workflow, WorkflowNode } from './n8n-types.ts';
import type { Client } from './rest.ts';

export type Credentials = Record<string, Reference>;

/** What the stand-in's model does in a turn. Only the stand-in looks inside. */
export type Step = object;

export interface StandInRequest {
	path: string;
	bytes: number;
	aborted: boolean;
}

export interface Turn {
	body: { instructions?: string; tools?: Json[] };
	items: Array<Json & { type?: string; call_id?: string; output?: string }>;
	userText: string;
	turn: number;
	attempt: number;
}

export interface StandIn {
	origin: string;
	url: string;
	apiKey: string;
	requests: StandInRequest[];
	model(
		script: Step[] | ((turn: Turn) => Step),
		options?: { name?: string; reasoning?: boolean; delayMs?: number },
	): { name: string };
	route(method: string, path: string, handler: (request: unknown, key: string) => unknown): void;
	close(): Promise<void>;
}

export interface TestN8n extends Client {
	url: string;
	home: string;
	login: Login;
	connectionFile: string;
	log(): string;
	deploy(workflow: Workflow): Promise<{ id: string; webhookUrl(path: string): string }>;
	run(
		workflow: Workflow,
		options: { items: Json[] },
	): Promise<{
		items(node: string): Json[];
		binary(item: unknown, field: string): Promise<Buffer>;
	}>;
	stop(executionId: string): Promise<unknown>;
	close(): Promise<void>;
}

export interface Editor {
	page: Page;
	byId(testId: string): Locator;
	show(workflowId: string): Promise<void>;
	chat(text: string): Promise<string>;
	openNode(name: string): Promise<void>;
	closeNode(): Promise<void>;
	shootCanvas(file: string): Promise<void>;
	close(): Promise<void>;
}

export type NodeSpec = [type: string, parameters: Json, settings?: Json];

export interface Flow {
	nodes: WorkflowNode[];
	add(name: string, type: string, parameters?: Json, settings?: Json): Flow;
	node(name: string): WorkflowNode & { parameters: Json };
	wire(from: string, to: string, type?: string): Flow;
	chain(...names: string[]): Flow;
	toJSON(): Workflow;
}

interface Modules {
	'stand-in/index.js': {
		startStandIn(options?: {
			port?: number;
			checkSpec?: boolean;
			keepBodies?: boolean;
		}): Promise<StandIn>;
		say(text: string): Step;
		call(name: string, args: Json, more?: { namespace?: string }): Step;
		reply(step: Step, options: { gate: Promise<unknown> }): Step;
		fault: { stall(): Step; status(status: number, error: Json): Step };
	};
	'stand-in/demo-model.js': { demoModel(turn: Turn): Step };
	'e2e/support/n8n.js': {
		CONNECTION_VARIABLE: string;
		launch(options: { env?: Record<string, string>; report: Report }): Promise<TestN8n>;
	};
	'e2e/support/credentials.js': {
		chooseCredentials(n8n: TestN8n, workflow: Workflow, known: Credentials): Promise<Workflow>;
	};
	'e2e/support/editor.js': {
		openEditor(n8n: TestN8n, options: { theme: string; height: number }): Promise<Editor>;
	};
	'support/stockNodes.ts': {
		base(type: string, version: number, parameters: Json): NodeSpec;
		langchain(type: string, version: number, parameters: Json, settings?: Json): NodeSpec;
		http(url: string): NodeSpec;
		set(expression: string): NodeSpec;
		webhook(path: string, responseMode: string): NodeSpec;
	};
	'support/workflow.ts': {
		Flow: new () => Flow;
		addLoop(
			flow: Flow,
			loop: {
				model: string;
				from?: null;
				tools: Record<string, NodeSpec[]>;
				functions: Json[];
				parameters: Json;
				settings: Json;
			},
		): Flow;
		fn(name: string, fields: Json): Json;
		modelId(model: string | { name: string }): Json;
		withCredentials(flow: Flow, credentials: Credentials): Workflow;
	};
}

const require = createRequire(import.meta.url);

/** Loads a helper by its path below test/. */
export const fromTests = <Path extends keyof Modules>(path: Path): Modules[Path] =>
	require(`../../test/${path}`) as Modules[Path];

/** The two credentials that the templates and n8n's own nodes take, both for a server at `url`. */
export async function credentialsFor(
	n8n: Client,
	{ url, apiKey }: { url: string; apiKey: string },
): Promise<Credentials> {
	return {
		responsesApi: await n8n.credential('responsesApi', { url, apiKey }, 'Responses account'),
		openAiApi: await n8n.credential('openAiApi', { url, apiKey }, 'OpenAI account'),
	};
}
