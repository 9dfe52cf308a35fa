// The same work with no n8n and no checks: the limit that no entrant can pass.
const { questionsOf, toolNames } = require('./workloads');

async function answer(question, workload, { url, origin, apiKey }) {
	const parameters = { type: 'object', properties: { key: { type: 'string' } } };
	const tools = toolNames(workload).map((name) => ({
		type: 'function',
		name,
		parameters,
		strict: false,
	}));
	const isChained = workload.state === 'previousResponse';
	const headers = { 'content-type': 'application/json', authorization: `Bearer ${apiKey}` };
	let next = { input: [{ role: 'user', content: question }] };
	for (;;) {
		const body = JSON.stringify({ model: workload.name, tools, store: isChained, ...next });
		const { id, output } = await (
			await fetch(`${url}/responses`, { method: 'POST', headers, body })
		).json();
		const calls = output.filter(({ type }) => type === 'function_call');
		if (calls.length === 0) return output[0].content[0].text;
		const results = await Promise.all(
			calls.map(async ({ call_id, arguments: args }) => {
				const reply = await fetch(`${origin}/${workload.name}/${JSON.parse(args).key}`);
				return { type: 'function_call_output', call_id, output: await reply.text() };
			}),
		);
		next = isChained
			? { previous_response_id: id, input: results }
			: { input: [...next.input, ...output, ...results] };
	}
}

async function bareFetch(workload, server) {
	const queue = questionsOf(workload).entries();
	const answers = [];
	const worker = async () => {
		for (const [index, question] of queue)
			answers[index] = await answer(question, workload, server);
	};
	await Promise.all(Array.from({ length: workload.concurrency ?? 1 }, worker));
	return answers;
}

module.exports = { bareFetch };
