import { accumulateTokenUsage } from 'n8n-workflow';

import { readText } from '../input/values';
import type { Rules } from '../ledger/decide';
import { apply, type Entry } from '../ledger/entry';
import { limitAt, type Limits } from '../ledger/limits';
import { threadOf } from '../ledger/progress';
import { draftOf, warn, type Draft, type Thread } from '../ledger/thread';
import { isOfKind } from '../providers/errors/ServerError';
import type { Reply } from '../providers/model';
import { planCall, type Toolset } from '../tools/calls/plan';
import { toolChoiceFor } from '../tools/toolChoice';
import { hintAtChangingStart } from './cacheHint';
import { ChatStream } from './chatStream';
import { assertPriced, BROKEN_ATTEMPT, priceReply } from './cost';
import { fail } from './fail';
import { readFirstInput } from './firstInput';
import type { StepNames } from '../ledger/steps';
import type { ModelRun } from './ModelRun';
import { modelFor } from './models/chooseModel';
import { noteFault, noteReply, noteRequest } from './watch/turns';

/** What the model is offered for an item, and what holds it back. */
export interface Offer {
	/** For a function that `intermediateSteps` names otherwise. */
	stepNames?: StepNames;
	toolset: Toolset;
	limits: Limits;
	/** Starts the item's calls. Generation has none: it gives calls out as its result. */
	startCalls?: () => Promise<void>;
}

const MAKE_THE_MESSAGE = ['message', 'options.history', 'options.attachFiles', 'options.fileKinds'];

/** Read afresh, a clock in them would change the start of each request, and defeat the prompt cache. */
function instructionsFor({ parameters, defaults }: ModelRun, entry: Entry, thread: Thread): string {
	if (thread.instructions !== undefined) return thread.instructions;
	const instructions = readText(parameters.get('instructions', entry.position));
	if (!defaults.instructionsEachTurn && parameters.hasExpression('instructions'))
		apply(entry, { kind: 'instructed', instructions });
	return instructions;
}

async function start(run: ModelRun, entry: Entry, { memory, state }: Thread): Promise<void> {
	const { earlier, items, warnings } = await readFirstInput(run, entry.position);
	const stored = memory ? await run.memory.load(entry.position) : [];
	const stamp = state === 'conversation' ? run.parameters.stamp(MAKE_THE_MESSAGE) : undefined;
	apply(entry, { kind: 'started', earlier: earlier.concat(stored), items, stamp });
	apply(entry, { kind: 'warned', warnings });
}

function endingIn({ reading }: Reply, toolset: Toolset): Rules['ending'] {
	return reading.calls
		.filter(({ name }) => toolset.functions.get(readText(name))?.definition.ends_loop)
		.map((call) => planCall(call, toolset))
		.flatMap((plan) => (plan.kind === 'ending' ? plan : []))[0];
}

/** Sends what is pending, and moves the entry past the reply. */
export async function takeTurn(
	run: ModelRun,
	entry: Entry,
	thread: Thread,
	offer: Offer,
): Promise<void> {
	const [{ context }, { position }, { toolset, limits }] = [run, entry, offer];
	const settings = await run.settings(position);
	const { format, shapeRetries } = settings;
	const runsCalls = offer.startCalls !== undefined;
	const endsWithAnswer = runsCalls && limits.onLimit === 'answer';
	const lastTurnBy = endsWithAnswer ? limitAt(thread.turn + 1, thread, limits) : undefined;
	const forcedBy = toolset.api.length > 0 ? lastTurnBy : undefined;
	const instructions = instructionsFor(run, entry, thread);
	if (thread.turn === 0) hintAtChangingStart(run, instructions);
	const toolChoice = forcedBy
		? 'none'
		: toolChoiceFor(run.options(position), toolset.api, thread.turn === 0);
	const model = await modelFor(run, position);
	if (settings.cost) await assertPriced(thread, model, settings.cost);
	if (entry.progress.at === 'new') await start(run, entry, thread);
	apply(entry, { kind: 'warned', warnings: toolset.warnings.concat(format?.schema.warning ?? []) });

	const draft: Draft = draftOf(threadOf(entry.progress) ?? thread);
	const listener = settings.stream ? new ChatStream(context, position) : undefined;
	const onFault = (error: unknown) => {
		if (settings.cost && isOfKind(error, 'connection_lost', 'timeout')) warn(draft, BROKEN_ATTEMPT);
		noteFault(entry, error, draft);
	};
	noteRequest(entry, model, instructions);
	const startedAt = performance.now();
	const reply = await model
		.respond(draft, { instructions, toolset, toolChoice, listener, onFault })
		.catch((error: unknown) => fail(run, entry, error, draft));
	if (!reply) return await listener?.end();

	const { reading, files, runningAs } = reply;
	const traceMs =
		settings.includeTrace || settings.returnSteps ? performance.now() - startedAt : undefined;
	const cost = settings.cost && (await priceReply(reply, settings.cost, draft));
	if (entry.log) await noteReply(run, entry, reply, draft, toolset);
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
	apply(entry, { kind: 'replied', draft, reading, files, traceMs, cost, rules });

	await listener?.end(
		(entry.progress.at === 'finishing' ? entry.progress.answer.text : reading.text) ||
			reading.refusal,
	);
	const { input_tokens = 0, output_tokens = 0 } = reading.usage ?? {};
	if (reading.usage) accumulateTokenUsage(context, Number(input_tokens), Number(output_tokens));
}
