import type { IExecuteFunctions, INodeExecutionData } from 'n8n-workflow';

import type { Plan } from '../../lib/assistants/plan';
import { answerTo, headersFor, refusal } from '../../lib/assistants/refusal';
import { REPLY_LINE, type Reply } from '../../lib/assistants/Relay';
import type { ApiRequest } from '../../lib/assistants/request';
import { readJsonObject } from '../../lib/input/json';
import { Problem } from '../../lib/input/problem';
import { readKey, readText, recordOr, type JsonRecord } from '../../lib/input/values';
import { asJson, toFailure, nodeError } from '../../lib/n8n/errors';
import { runIndexOf } from '../../lib/engine/execution';

/** Each lost write means that another request's went through, so this many can wait on one thread. */
const MAX_TRIES = 50;

type Step = (context: IExecuteFunctions, input: JsonRecord[]) => Promise<object[][]>;

const now = () => Math.floor(Date.now() / 1000);

/** Loaded on first use, for its schema library. */
const planner = () => import('../../lib/assistants/plan');

/** An item of the trigger or of an earlier step, known by a field that it always has. */
function earlierItem<T>(context: IExecuteFunctions, label: string, field: keyof T & string): T {
	const item = readJsonObject(context.getNodeParameter(label.toLowerCase(), 0), label);
	if (item?.[field]) return item as T;
	throw new Problem(
		`'${label}' has no '${field}'`,
		'Restore its expression from the template assistants-endpoint.json.',
	);
}

/** Version 1 is wired to write the model's turn over the row as it was before the turn. */
const reloads = (context: IExecuteFunctions) => context.getNode().typeVersion > 1;

async function send(context: IExecuteFunctions, sent: Reply): Promise<void> {
	if (context.isStreaming())
		await Promise.resolve(context.sendChunk(REPLY_LINE, 0, JSON.stringify(sent)));
	else if ('status' in sent) {
		const response = {
			statusCode: sent.status,
			headers: headersFor(sent),
			body: asJson(sent.body),
		};
		await Promise.resolve(context.sendResponse(response));
	}
}

const plan: Step = async (context, rows) => {
	const request = earlierItem<ApiRequest>(context, 'Request', 'operation');
	const planned = (await planner()).planRequest(request, rows, now(), reloads(context));
	if (!planned.row) return [[], [], [planned]];
	return planned.row.revision === 1 ? [[planned], [], []] : [[], [planned], []];
};

const reply: Step = async (context, [written = {}]) => {
	const planned = earlierItem<Plan>(context, 'Plan', 'reply');
	if (!planned.row || written.object_id === planned.row.object_id) {
		await send(context, planned.reply);
		return [planned.turn ? [planned.turn] : [], []];
	}
	// No row came back and nothing failed: another request has changed the thread since it was read.
	const cause = readText(recordOr(written.error).message ?? written.error);
	if (!cause && runIndexOf(context) + 1 < MAX_TRIES) return [[], [{}]];
	const message = `n8n could not save to its Data Table: ${cause || 'the row kept changing'}`;
	await send(context, answerTo(refusal(500, message)));
	throw new Problem(message, 'Check that the table has room, and its columns as in the template.');
};

const record: Step = async (context, input) => {
	const planned = earlierItem<Required<Plan>>(context, 'Plan', 'turn');
	const { finishTurn } = await planner();
	if (!reloads(context))
		return [[finishTurn(planned, [{ ...planned.row }], input[0] ?? {}, now())]];
	const result = readJsonObject(context.getNodeParameter('result', 0), 'Result') ?? {};
	const finished = finishTurn(planned, input, result, now());
	return finished.row ? [[finished], []] : [[], [finished]];
};

const STEPS = { plan, reply, record };

/** An execution serves one request, so each step gives one item at most. */
export async function execute(this: IExecuteFunctions): Promise<INodeExecutionData[][]> {
	try {
		const name = readKey(this.getNodeParameter('step', 0), 'Step', STEPS);
		const input = this.getInputData().map(({ json }) => json);
		const outputs = await STEPS[name](this, input);
		return outputs.map((all) =>
			all.map((json) => ({ json: asJson(json), pairedItem: { item: 0 } })),
		);
	} catch (error) {
		throw nodeError(this, toFailure(error));
	}
}
