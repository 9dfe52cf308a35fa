// The same work with no n8n and no checks: the limit that no entrant can pass.
import { questionsOf, toolNames, type Workload } from './workloads.ts';

interface Addresses {
	/** The model's. */
	url: string;
	/** The tool's. */
	origin: string;
	apiKey: string;
}

interface OutputItem {
	type: string;
	call_id: string;
	arguments: string;
	content?: Array<{ text: string }>;
}

async function answer(
	question: string,
	workload: Workload,
	{ url, origin, apiKey }: Addresses,
): Promise<unknown> {
	const parameters = { type: 'object', properties: { key: { type: 'string' } } };
	const tools = toolNames(workload).map((name) => ({
		type: 'function',
		name,
		parameters,
		strict: false,
	}));
	const isChained = workload.state === 'previousResponse';
	const headers = { 'content-type': 'application/json', authorization: `Bearer ${apiKey}` };
	let next: { previous_response_id?: string; input: object[] } = {
		input: [{ role: 'user', content: question }],
	};
	for (;;) {
		const body = JSON.stringify({ model: workload.name, tools, store: isChained, ...next });
		const response = await fetch(`${url}/responses`, { method: 'POST', headers, body });
		const { id, output } = (await response.json()) as { id: string; output: OutputItem[] };
		const calls = output.filter(({ type }) => type === 'function_call');
		if (calls.length === 0) return output[0]?.content?.[0]?.text;
		const results = await Promise.all(
			calls.map(async ({ call_id, arguments: args }) => {
				const { key } = JSON.parse(args) as { key: string };
				const reply = await fetch(`${origin}/${workload.name}/${key}`);
				return { type: 'function_call_output', call_id, output: await reply.text() };
			}),
		);
		next = isChained
			? { previous_response_id: id, input: results }
			: { input: [...next.input, ...output, ...results] };
	}
}

export async function bareFetch(workload: Workload, server: Addresses): Promise<unknown[]> {
	const queue = questionsOf(workload).entries();
	const answers: unknown[] = [];
	const worker = async () => {
		for (const [index, question] of queue)
			answers[index] = await answer(question, workload, server);
	};
	await Promise.all(Array.from({ length: workload.concurrency ?? 1 }, worker));
	return answers;
}
