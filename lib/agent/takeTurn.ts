import { accumulateTokenUsage } from 'n8n-workflow';

import { readText } from '../input/values';
import type { TurnRules } from './decide';
import { applyEvent, type ItemRun } from './itemRun';
import { limitAt, type Limits } from './limits';
import { threadOf } from './state';
import { toRequestState, type Thread } from './thread';
import { addWarning, type RequestState } from '../providers/requestState';
import { isOfKind } from '../providers/errors/ServerError';
import type { Reply } from '../providers/model';
import { planCall, type Toolset } from '../tools/calls/plan';
import { toolChoiceFor } from '../tools/toolChoice';
import { hintAtChangingStart } from '../n8n/host/cacheHint';
import { ChatStream } from '../n8n/host/ChatStream';
import { assertPriced, BROKEN_ATTEMPT, priceReply } from './meter';
import { fail } from '../n8n/host/fail';
import { readFirstInput } from '../n8n/host/firstInput';
import type { StepNames } from '../observe/intermediateSteps';
import type { NodeRun } from '../n8n/host/NodeRun';
import { modelFor } from '../n8n/models/chooseModel';
import { noteFault, noteReply, noteRequest } from '../n8n/observe/turns';

/** What the model is offered for an item, and what holds it back. */
export interface TurnTools {
	/** For a function that `intermediateSteps` names otherwise. */
	stepNames?: StepNames;
	toolset: Toolset;
	limits: Limits;
	/** Starts the item's calls. Generation has none: it gives calls out as its result. */
	startCalls?: () => Promise<void>;
}

const MAKE_THE_MESSAGE = ['message', 'options.history', 'options.attachFiles', 'options.fileKinds'];

/** Read afresh, a clock in them would change the start of each request, and defeat the prompt cache. */
function instructionsFor(
	{ parameters, defaults }: NodeRun,
	itemRun: ItemRun,
	thread: Thread,
): string {
	if (thread.instructions !== undefined) return thread.instructions;
	const instructions = readText(parameters.get('instructions', itemRun.position));
	if (!defaults.instructionsEachTurn && parameters.hasExpression('instructions'))
		applyEvent(itemRun, { kind: 'instructed', instructions });
	return instructions;
}

async function start(nodeRun: NodeRun, itemRun: ItemRun, { memory, state }: Thread): Promise<void> {
	const { earlier, items, warnings } = await readFirstInput(nodeRun, itemRun.position);
	const stored = memory ? await nodeRun.memory.load(itemRun.position) : [];
	const stamp = state === 'conversation' ? nodeRun.parameters.stamp(MAKE_THE_MESSAGE) : undefined;
	applyEvent(itemRun, { kind: 'started', earlier: earlier.concat(stored), items, stamp });
	applyEvent(itemRun, { kind: 'warned', warnings });
}

function endingIn({ parsed: reading }: Reply, toolset: Toolset): TurnRules['ending'] {
	return reading.calls
		.filter(({ name }) => toolset.functions.get(readText(name))?.definition.ends_loop)
		.map((call) => planCall(call, toolset))
		.flatMap((plan) => (plan.kind === 'ending' ? plan : []))[0];
}

/** Sends what is pending, and moves the entry past the reply. */
export async function takeTurn(
	nodeRun: NodeRun,
	itemRun: ItemRun,
	thread: Thread,
	offer: TurnTools,
): Promise<void> {
	const [{ context }, { position }, { toolset, limits }] = [nodeRun, itemRun, offer];
	const settings = await nodeRun.settings(position);
	const { format, shapeRetries } = settings;
	const runsCalls = offer.startCalls !== undefined;
	const endsWithAnswer = runsCalls && limits.onLimit === 'answer';
	const lastTurnBy = endsWithAnswer ? limitAt(thread.turn + 1, thread, limits) : undefined;
	const forcedBy = toolset.api.length > 0 ? lastTurnBy : undefined;
	const instructions = instructionsFor(nodeRun, itemRun, thread);
	if (thread.turn === 0) hintAtChangingStart(nodeRun, instructions);
	const toolChoice = forcedBy
		? 'none'
		: toolChoiceFor(nodeRun.options(position), toolset.api, thread.turn === 0);
	const model = await modelFor(nodeRun, position);
	if (settings.cost) await assertPriced(thread, model, settings.cost);
	if (itemRun.progress.at === 'new') await start(nodeRun, itemRun, thread);
	applyEvent(itemRun, {
		kind: 'warned',
		warnings: toolset.warnings.concat(format?.schema.warning ?? []),
	});

	const requestState: RequestState = toRequestState(threadOf(itemRun.progress) ?? thread);
	const listener = settings.stream ? new ChatStream(context, position) : undefined;
	const onAttemptFailed = (error: unknown) => {
		if (settings.cost && isOfKind(error, 'connection_lost', 'timeout'))
			addWarning(requestState, BROKEN_ATTEMPT);
		noteFault(itemRun, error, requestState);
	};
	noteRequest(itemRun, model, instructions);
	const startedAt = performance.now();
	const reply = await model
		.respond(requestState, {
			instructions,
			toolset,
			toolChoice,
			stream: listener,
			onAttemptFailed: onAttemptFailed,
		})
		.catch((error: unknown) => fail(nodeRun, itemRun, error, requestState));
	if (!reply) return await listener?.end();

	const { parsed: reading, files, runningAs } = reply;
	const traceMs =
		settings.includeTrace || settings.returnSteps ? performance.now() - startedAt : undefined;
	const cost = settings.cost && (await priceReply(reply, settings.cost, requestState));
	if (itemRun.log) await noteReply(nodeRun, itemRun, reply, requestState, toolset);
	const ending = runsCalls ? endingIn(reply, toolset) : undefined;
	const response = settings.includeResponse ? reply.raw() : undefined;
	const rules = {
		limits,
		runsCalls,
		lastTurnBy,
		forcedBy,
		ending,
		format,
		shapeRetries,
		runningAs,
		response,
	};
	applyEvent(itemRun, {
		kind: 'replied',
		requestState,
		parsed: reading,
		files,
		traceMs,
		cost,
		rules,
	});

	await listener?.end(
		(itemRun.progress.at === 'finishing' ? itemRun.progress.answer.text : reading.text) ||
			reading.refusal,
	);
	const { input_tokens = 0, output_tokens = 0 } = reading.usage ?? {};
	if (reading.usage) accumulateTokenUsage(context, Number(input_tokens), Number(output_tokens));
}
