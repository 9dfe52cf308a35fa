// The Assistants endpoint's logic, with a list for its table and the template's own Generation node.
import { readFileSync } from 'node:fs';

import { finishTurn, planRequest } from '../../lib/assistants/plan';
import { readRequest } from '../../lib/assistants/request';
import { say } from '../stand-in';
import { Flow } from './workflow';

const template = JSON.parse(
	readFileSync(require.resolve('../../templates/assistants-endpoint.json'), 'utf8'),
);
const { type, typeVersion, parameters, onError } = template.nodes.find(
	({ name }) => name === 'Ask the Model',
);

export const PAY = [{ type: 'function', function: { name: 'pay' } }];

export const endpointOn = (suite) =>
	function endpoint(script = [say('Hi')], settings = {}, threadBody = {}) {
		const rows = new Map();
		const clock = { now: 1000 };
		const plan = (method, path, fields = {}) => {
			const request = readRequest(method, path, fields, method === 'POST' ? fields : {});
			const planned = planRequest(request, [...rows.values()], clock.now);
			if (planned.row) rows.set(planned.row.object_id, planned.row);
			return planned;
		};
		const send = (...request) => plan(...request).reply.body;
		const model = suite.server.model(script);
		const assistant_id = send('POST', '/assistants', { model: model.name, ...settings }).id;
		const messages = [{ role: 'user', content: 'one' }];
		const thread = `/threads/${send('POST', '/threads', { messages, ...threadBody }).id}`;
		async function ask({ turn }) {
			const flow = new Flow().add('Model', type, parameters, { typeVersion, onError });
			return (await suite.run(flow.wire('Start', 'Model'), [{ json: turn }])).json('Model')[0];
		}
		async function take(planned) {
			const { row } = finishTurn(planned, [...rows.values()], await ask(planned), clock.now);
			if (row) rows.set(row.object_id, row);
			return send('GET', `/threads/${planned.row.object_id}/runs/${planned.turn.run_id}`);
		}
		const begin = (body = {}) => plan('POST', `${thread}/runs`, { assistant_id, ...body });
		return {
			...{ rows, clock, model, thread, assistant_id, plan, send, begin, ask, take },
			run: (body?) => take(begin(body)),
			add: (content, more?) =>
				send('POST', `${thread}/messages`, { role: 'user', content, ...more }),
			list: (query?) => send('GET', `${thread}/messages`, query),
			submit: ({ id, thread_id, required_action }, output) =>
				plan('POST', `/threads/${thread_id}/runs/${id}/submit_tool_outputs`, {
					tool_outputs: required_action.submit_tool_outputs.tool_calls.map((each) => ({
						tool_call_id: each.id,
						output,
					})),
				}),
		};
	};
