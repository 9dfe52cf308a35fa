// A client for the REST API that n8n's editor uses.
import { randomUUID } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import * as flatted from 'flatted';
import { fieldOf } from './errors.ts';
import type {
	Execution,
	ExecutionSummary,
	Item,
	Json,
	Login,
	Reference,
	SavedWorkflow,
	Workflow,
	WorkflowNode,
} from './n8n-types.ts';

export const FINISHED = ['success', 'error', 'crashed', 'canceled'];

async function send<T>(url: string, method: string, path: string, body?: object, cookie?: string) {
	const response = await fetch(url + (path.startsWith('/rest/') ? path : `/rest${path}`), {
		method,
		// A busy n8n can close a kept connection just as it is used again.
		headers: {
			connection: 'close',
			...(cookie && { cookie }),
			...(body && { 'content-type': 'application/json' }),
		},
		body: body && JSON.stringify(body),
	});
	const text = await response.text();
	if (!response.ok) {
		const message = `n8n answered ${method} ${path} with ${response.status}: ${text.slice(0, 2000)}`;
		throw Object.assign(new Error(message), { status: response.status });
	}
	const parsed = text ? (JSON.parse(text) as { data?: T }) : undefined;
	return { response, data: (parsed?.data ?? parsed) as T };
}

/** Signs in, creating the owner on a new instance. Resolves to the session cookie. */
export async function signIn(url: string, { email, password }: Login): Promise<string> {
	const { data: settings } = await send<{ userManagement: { showSetupOnFirstLoad: boolean } }>(
		url,
		'GET',
		'/settings',
	);
	const { response } = settings.userManagement.showSetupOnFirstLoad
		? await send(url, 'POST', '/owner/setup', {
				email,
				password,
				firstName: 'Local',
				lastName: 'Owner',
			})
		: await send(url, 'POST', '/login', { emailOrLdapLoginId: email, password });
	return response.headers
		.getSetCookie()
		.map((cookie) => cookie.split(';')[0])
		.join('; ');
}

/** Fills in what the editor would, and leaves out what only an export has. */
function toNewWorkflow({ name = 'Workflow', nodes, connections, settings, pinData }: Workflow) {
	const complete = (node: WorkflowNode, i: number) => ({
		id: randomUUID(),
		position: [i * 220, 0],
		parameters: {},
		...(/\.(webhook|chatTrigger|formTrigger|wait)$/.test(node.type) && { webhookId: randomUUID() }),
		...node,
	});
	return {
		name,
		nodes: nodes.map(complete),
		connections,
		pinData,
		settings: { executionOrder: 'v1', ...settings },
	};
}

interface Publication {
	status?: string;
	triggers?: Array<{ status: string; errorMessage?: string }>;
}

export type Client = ReturnType<typeof createClient>;

export function createClient(url: string, cookie: string) {
	/** `path` may leave out `/rest`. Resolves to the answer's `data`. */
	const rest = async <T = unknown>(method: string, path: string, body?: object) =>
		(await send<T>(url, method, path, body, cookie)).data;
	return {
		rest,
		async credential(
			type: string,
			data: Json,
			name = `${type} ${randomUUID().slice(0, 8)}`,
		): Promise<Reference> {
			const { id } = await rest<Reference>('POST', '/credentials', { type, name, data });
			return { id, name };
		},
		createWorkflow: (workflow: Workflow) =>
			rest<SavedWorkflow>('POST', '/workflows', toNewWorkflow(workflow)),
		replaceNodes(id: string, workflow: Workflow) {
			const { nodes, connections } = toNewWorkflow(workflow);
			return rest<SavedWorkflow>('PATCH', `/workflows/${id}`, { nodes, connections });
		},
		/** Resolves when the triggers listen, which is some time after n8n has answered. */
		async activate({ id, versionId }: SavedWorkflow) {
			await rest('POST', `/workflows/${id}/activate`, { versionId });
			for (const deadline = Date.now() + 60_000; Date.now() < deadline; await sleep(25)) {
				const publication = await rest<Publication>(
					'GET',
					`/workflows/${id}/publication-status`,
				).catch((error: unknown) => {
					// Older releases have no such status, and listen by the time they answer.
					if (fieldOf(error, 'status') !== 404 && !(error instanceof SyntaxError)) throw error;
				});
				const { status, triggers = [] } = publication ?? {};
				const failed = triggers.find((trigger) => trigger.status === 'failed');
				if (failed) throw new Error(`A trigger of workflow ${id} failed: ${failed.errorMessage}`);
				if (status !== 'in_progress') return;
			}
			throw new Error(`Workflow ${id} was not published within a minute.`);
		},
		/** Runs a workflow as the editor does, with `item` as its trigger's output. Resolves to the execution's ID. */
		async runFrom(id: string, trigger: string, item: Item) {
			const data = {
				startTime: Date.now(),
				executionTime: 0,
				executionIndex: 0,
				executionStatus: 'success',
				source: [],
				data: { main: [[item]] },
			};
			const body = { triggerToStartFrom: { name: trigger, data } };
			return (await rest<{ executionId: string }>('POST', `/workflows/${id}/run`, body))
				.executionId;
		},
		/** A workflow's executions, newest first. */
		async executionsOf(workflowId: string) {
			const path = `/executions?limit=100&filter=${JSON.stringify({ workflowId })}`;
			const { results } = await rest<{ results: ExecutionSummary[] }>('GET', path);
			// n8n looks up running and ended executions apart, so one that ends just then comes twice.
			const once = new Map(results.map((each) => [each.id, each]));
			return [...once.values()].sort((a, b) => Number(b.id) - Number(a.id));
		},
		/** Resolves to the execution, with its `data` parsed, once `isDone(execution)`. */
		async waitForExecution(
			id: string,
			isDone = ({ status }: Execution) => FINISHED.includes(status),
			timeoutMs = 120_000,
		): Promise<Execution> {
			const deadline = Date.now() + timeoutMs;
			for (let pause = 25; ; pause = Math.min(pause * 1.5, 400)) {
				const saved = await rest<ExecutionSummary & { data?: string }>('GET', `/executions/${id}`);
				const execution = {
					...saved,
					data: saved.data ? (flatted.parse(saved.data) as Execution['data']) : undefined,
					savedBytes: Buffer.byteLength(saved.data ?? ''),
				};
				if (isDone(execution)) return execution;
				if (Date.now() > deadline)
					throw new Error(`Execution ${id} is still '${saved.status}' after ${timeoutMs} ms.`);
				await sleep(pause);
			}
		},
	};
}
