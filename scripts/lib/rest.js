// A client for the REST API that n8n's editor uses.
const { randomUUID } = require('node:crypto');
const { setTimeout: sleep } = require('node:timers/promises');
const flatted = require('flatted');

const FINISHED = ['success', 'error', 'crashed', 'canceled'];

async function send(url, method, path, body, cookie) {
	const response = await fetch(url + (path.startsWith('/rest/') ? path : `/rest${path}`), {
		method,
		headers: { ...(cookie && { cookie }), ...(body && { 'content-type': 'application/json' }) },
		body: body && JSON.stringify(body),
	});
	const text = await response.text();
	if (!response.ok) {
		const message = `n8n answered ${method} ${path} with ${response.status}: ${text.slice(0, 2000)}`;
		throw Object.assign(new Error(message), { status: response.status });
	}
	const parsed = text ? JSON.parse(text) : undefined;
	return { response, data: parsed?.data ?? parsed };
}

/** Signs in, creating the owner on a new instance. Resolves to the session cookie. */
async function signIn(url, { email, password }) {
	const { data: settings } = await send(url, 'GET', '/settings');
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
function toNewWorkflow({ name = 'Workflow', nodes, connections, settings, pinData }) {
	const complete = (node, i) => ({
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

function createClient(url, cookie) {
	/** `path` may leave out `/rest`. Resolves to the answer's `data`. */
	const rest = async (method, path, body) => (await send(url, method, path, body, cookie)).data;
	return {
		rest,
		async credential(type, data, name = `${type} ${randomUUID().slice(0, 8)}`) {
			const { id } = await rest('POST', '/credentials', { type, name, data });
			return { id, name };
		},
		createWorkflow: (workflow) => rest('POST', '/workflows', toNewWorkflow(workflow)),
		replaceNodes(id, workflow) {
			const { nodes, connections } = toNewWorkflow(workflow);
			return rest('PATCH', `/workflows/${id}`, { nodes, connections });
		},
		/** Resolves when the triggers listen, which is some time after n8n has answered. */
		async activate({ id, versionId }) {
			await rest('POST', `/workflows/${id}/activate`, { versionId });
			for (const deadline = Date.now() + 60_000; Date.now() < deadline; await sleep(25)) {
				const publication = await rest('GET', `/workflows/${id}/publication-status`).catch(
					(error) => {
						// Older releases have no such status, and listen by the time they answer.
						if (error.status !== 404 && !(error instanceof SyntaxError)) throw error;
					},
				);
				const { status, triggers = [] } = publication ?? {};
				const failed = triggers.find((trigger) => trigger.status === 'failed');
				if (failed) throw new Error(`A trigger of workflow ${id} failed: ${failed.errorMessage}`);
				if (status !== 'in_progress') return;
			}
			throw new Error(`Workflow ${id} was not published within a minute.`);
		},
		/** Runs a workflow as the editor does, with `item` as its trigger's output. Resolves to the execution's ID. */
		async runFrom(id, trigger, item) {
			const data = {
				startTime: Date.now(),
				executionTime: 0,
				executionIndex: 0,
				executionStatus: 'success',
				source: [],
				data: { main: [[item]] },
			};
			const body = { triggerToStartFrom: { name: trigger, data } };
			return (await rest('POST', `/workflows/${id}/run`, body)).executionId;
		},
		/** Resolves to the execution, with its `data` parsed, once `isDone(execution)`. */
		async waitForExecution(
			id,
			isDone = ({ status }) => FINISHED.includes(status),
			timeoutMs = 120_000,
		) {
			const deadline = Date.now() + timeoutMs;
			for (let pause = 25; ; pause = Math.min(pause * 1.5, 400)) {
				const saved = await rest('GET', `/executions/${id}`);
				const execution = {
					...saved,
					data: saved.data && flatted.parse(saved.data),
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

module.exports = { FINISHED, signIn, createClient };
