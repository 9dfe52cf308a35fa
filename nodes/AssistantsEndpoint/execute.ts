import type { IExecuteFunctions, INodeExecutionData } from 'n8n-workflow';

import type { Plan } from '../../lib/assistants/plan';
import { toErrorResponse, headersFor, refusal } from '../../lib/assistants/refusal';
import { REPLY_LINE, type EndpointReply } from '../../lib/assistants/Relay';
import type { ApiRequest } from '../../lib/assistants/request';
import { readJsonObject } from '../../lib/input/json';
import { Problem } from '../../lib/input/problem';
import { readKey, readText, recordOr, type JsonRecord } from '../../lib/input/values';
import { asJson, toFailure, nodeError } from '../../lib/n8n/errors';
import { runIndexOf } from '../../lib/engine/execution';

/** Each lost write means that another request's went through, so this many can wait on one thread. */
const MAX_TRIES = 50;

type StepHandler = (context: IExecuteFunctions, input: JsonRecord[]) => Promise<object[][]>;

const now = () => Math.floor(Date.now() / 1000);

/** Loaded on first use, for its schema library. */
const loadPlanner = () => import('../../lib/assistants/plan');

/** An item of the trigger or of an earlier step, known by a field that it always has. */
function readItemParameter<T>(
	context: IExecuteFunctions,
	label: string,
	field: keyof T & string,
): T {
	const item = readJsonObject(context.getNodeParameter(label.toLowerCase(), 0), label);
	if (item?.[field]) return item as T;
	throw new Problem(
		`'${label}' has no '${field}'`,
		'Restore its expression from the template assistants-endpoint.json.',
	);
}

/** Version 1 is wired to write the model's turn over the row as it was before the turn. */
const reloadsRow = (context: IExecuteFunctions) => context.getNode().typeVersion > 1;

async function sendReply(context: IExecuteFunctions, endpointReply: EndpointReply): Promise<void> {
	if (context.isStreaming())
		await Promise.resolve(context.sendChunk(REPLY_LINE, 0, JSON.stringify(endpointReply)));
	else if ('status' in endpointReply) {
		const response = {
			statusCode: endpointReply.status,
			headers: headersFor(endpointReply),
			body: asJson(endpointReply.body),
		};
		await Promise.resolve(context.sendResponse(response));
	}
}

/** Outputs: New, Changed, Unchanged. */
const planStep: StepHandler = async (context, rows) => {
	const request = readItemParameter<ApiRequest>(context, 'Request', 'operation');
	const { planRequest } = await loadPlanner();
	const plan = planRequest(request, rows, now(), reloadsRow(context));
	if (!plan.row) return [[], [], [plan]];
	return plan.row.revision === 1 ? [[plan], [], []] : [[], [plan], []];
};

/** Outputs: Model Turn, Try Again. */
const replyStep: StepHandler = async (context, [written = {}]) => {
	const plan = readItemParameter<Plan>(context, 'Plan', 'reply');
	if (!plan.row || written.object_id === plan.row.object_id) {
		await sendReply(context, plan.reply);
		return [plan.turn ? [plan.turn] : [], []];
	}
	// No row came back and nothing failed: another request has changed the thread since it was read.
	const cause = readText(recordOr(written.error).message ?? written.error);
	if (!cause && runIndexOf(context) + 1 < MAX_TRIES) return [[], [{}]];
	const message = `n8n could not save to its Data Table: ${cause || 'the row kept changing'}`;
	await sendReply(context, toErrorResponse(refusal(500, message)));
	throw new Problem(message, 'Check that the table has room, and its columns as in the template.');
};

/** Outputs: Changed, Unchanged. Version 1 has one output, and the model's result as its input. */
const recordStep: StepHandler = async (context, input) => {
	const plan = readItemParameter<Required<Plan>>(context, 'Plan', 'turn');
	const { finishTurn } = await loadPlanner();
	if (!reloadsRow(context)) return [[finishTurn(plan, [{ ...plan.row }], input[0] ?? {}, now())]];
	const result = readJsonObject(context.getNodeParameter('result', 0), 'Result') ?? {};
	const finished = finishTurn(plan, input, result, now());
	return finished.row ? [[finished], []] : [[], [finished]];
};

const STEP_HANDLERS = { plan: planStep, reply: replyStep, record: recordStep };

/** An execution serves one request, so each step gives one item at most. */
export async function execute(this: IExecuteFunctions): Promise<INodeExecutionData[][]> {
	try {
		const name = readKey(this.getNodeParameter('step', 0), 'Step', STEP_HANDLERS);
		const input = this.getInputData().map(({ json }) => json);
		const outputs = await STEP_HANDLERS[name](this, input);
		return outputs.map((all) =>
			all.map((json) => ({ json: asJson(json), pairedItem: { item: 0 } })),
		);
	} catch (error) {
		throw nodeError(this, toFailure(error));
	}
}
