// One turn: a request to the model, and what follows from its reply.
import { readText } from '../input/values';
import type { Reply, TextStream } from '../providers/model';
import { planCall, type Toolset } from '../tools/calls/plan';
import { toApiToolChoice } from '../tools/toolChoice';
import { outputsForCutOffCalls, type TurnRules } from './decide';
import type { Host, TurnTools } from './host';
import { applyEvent, type ItemRun } from './itemRun';
import { limitOfNextTurn } from './limits';
import { emit, emitAndWait, type ReplyReceived } from './listener';
import { assertPriced, meterFailedAttempt, meterReply } from './meter';
import { threadOf } from './state';
import { toRequestState, type Thread } from './thread';

/** Sends what is pending, and moves the item past the reply. */
export async function takeTurn(
	host: Host,
	itemRun: ItemRun,
	thread: Thread,
	{ toolset, runner }: TurnTools,
): Promise<void> {
	const config = await host.config(itemRun);
	const instructions = thread.instructions ?? readInstructions(host, itemRun);
	const lastTurnBy = runner && limitOfNextTurn(thread, config.limits);
	const forcedBy = toolset.api.length > 0 ? lastTurnBy : undefined;
	const toolChoice = forcedBy
		? 'none'
		: toApiToolChoice(config.toolChoice, toolset.api, thread.turn === 0);
	const model = await host.model(itemRun);
	await assertPriced(thread, model, config);
	if (itemRun.progress.at === 'new') await addFirstInput(host, itemRun, thread);
	const warnings = toolset.warnings.concat(config.format?.schema.warning ?? []);
	applyEvent(itemRun, { kind: 'warned', warnings });

	const request = { itemRun, config, model, instructions, turn: thread.turn + 1 };
	await emitAndWait(host.listeners, 'requestStarted', request);
	const requestState = toRequestState(threadOf(itemRun.progress) ?? thread);
	const startedAt = performance.now();
	let reply: Reply;
	try {
		reply = await model.respond(requestState, {
			instructions,
			toolset,
			toolChoice,
			stream: config.streamsText ? streamToListeners(host, itemRun) : undefined,
			onAttemptFailed(error) {
				meterFailedAttempt(error, config, requestState);
				emit(host.listeners, 'attemptFailed', { itemRun, error, requestState });
			},
		});
	} catch (error) {
		const failure = host.toFailure(itemRun, error, requestState);
		return applyEvent(itemRun, { kind: 'failed', failure, requestState });
	}
	const ms = performance.now() - startedAt;

	const cost = await meterReply(reply, config, requestState);
	const rules: TurnRules = {
		limits: config.limits,
		format: config.format,
		shapeRetries: config.shapeRetries,
		showsEndingArguments: config.showsEndingArguments,
		runsCalls: runner !== undefined,
		lastTurnBy,
		forcedBy,
		ending: runner && findEndingCall(reply, toolset),
		runningAs: reply.runningAs,
		response: config.includeResponse ? reply.raw() : undefined,
	};
	const { parsed, files } = reply;
	applyEvent(itemRun, { kind: 'replied', requestState, parsed, files, cost, rules });
	await announceReply(host, { ...request, reply, toolset, ms, cost }, thread);
}

function readInstructions(host: Host, itemRun: ItemRun): string {
	const { text, isKept } = host.instructions(itemRun);
	if (isKept) applyEvent(itemRun, { kind: 'instructed', instructions: text });
	return text;
}

async function addFirstInput(host: Host, itemRun: ItemRun, thread: Thread): Promise<void> {
	const { earlier, items, stamp, warnings } = await host.firstInput(itemRun, thread);
	applyEvent(itemRun, { kind: 'started', earlier, items, stamp });
	applyEvent(itemRun, { kind: 'warned', warnings });
	emit(host.listeners, 'messageRead', { itemRun, items });
}

const streamToListeners = ({ listeners }: Host, itemRun: ItemRun): TextStream => ({
	write: (text) => emitAndWait(listeners, 'textReceived', { itemRun, text }),
	restart: () => emit(listeners, 'textRestarted', { itemRun }),
});

/** The first call with valid arguments to a function that ends the loop. */
function findEndingCall({ parsed }: Reply, toolset: Toolset): TurnRules['ending'] {
	for (const call of parsed.calls) {
		if (!toolset.functions.get(readText(call.name))?.definition.ends_loop) continue;
		const plan = planCall(call, toolset);
		if (plan.kind === 'ending') return plan;
	}
	return undefined;
}

/** A reply whose calls will not run ends its turn at once. */
async function announceReply({ listeners }: Host, event: ReplyReceived, thread: Thread) {
	await emitAndWait(listeners, 'replyReceived', event);
	const { itemRun, reply } = event;
	const { progress } = itemRun;
	if (progress.at === 'calling') return;
	const toolOutputs =
		progress.at === 'finishing'
			? progress.answer.closing
			: outputsForCutOffCalls(thread, reply.parsed);
	emit(listeners, 'turnEnded', { itemRun, toolOutputs });
}
