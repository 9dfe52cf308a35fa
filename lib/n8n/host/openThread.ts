import { randomUUID } from 'node:crypto';

import { hintOnce } from '../../engine/execution';
import { Problem } from '../../input/problem';
import { isBlank, readBoolean, readChoice, readId, readText } from '../../input/values';
import { newThread, type Thread } from '../../agent/thread';
import { readBackground } from '../config/readSettings';
import { assertRecentN8n } from '../versions';
import type { NodeRun } from './NodeRun';
import { checkForModelNode, usesModelNode } from '../models/chooseModel';

const STATES = ['replay', 'memoryNode', 'previousResponse', 'conversation'] as const;

function readState({ parameters, attachedMemory }: NodeRun, itemIndex: number) {
	const state = readChoice(parameters.get('state', itemIndex) ?? 'replay', 'Memory', STATES);
	const memory = attachedMemory();
	if (memory === undefined) return state;
	if (state === 'replay' || state === 'memoryNode') return 'memoryNode';
	throw new Problem(
		`'${parameters.node.name}' keeps its history at the provider, but also has the memory '${memory}'`,
		`Remove the wire from '${memory}', or set 'Memory' back to its first choice.`,
	);
}

/** Without an ID each message starts afresh, which in a chat looks like a bot that forgets. */
function hintAtMissingId({ context, parameters }: NodeRun): void {
	if (!isBlank(parameters.raw('previousResponseId')) || !context.getChatTrigger()) return;
	hintOnce(
		context,
		"'Previous Response ID' is empty, so this chat forgets each message. Attach a memory sub-node, and use that as 'Memory'.",
	);
}

async function readHistorySource(
	nodeRun: NodeRun,
	itemIndex: number,
): Promise<Parameters<typeof newThread>[0]> {
	const read = (name: string) => nodeRun.parameters.get(name, itemIndex);
	const state = readState(nodeRun, itemIndex);
	if (state === 'replay') return { state };
	if (state === 'previousResponse') {
		hintAtMissingId(nodeRun);
		return { state, responseId: readId(read('previousResponseId')) || undefined };
	}
	if (state === 'memoryNode') {
		if (readBackground(nodeRun.options(itemIndex)) === 'return') {
			throw new Problem(
				"A memory sub-node cannot store an answer that 'Background' does not wait for",
				"Set that option to 'Wait for the Result', or choose another 'Memory'.",
			);
		}
		const session = await nodeRun.memory.sessionOf(itemIndex);
		return { state: 'replay', memory: { session, exchange: randomUUID(), unsaved: [] } };
	}

	const conversationId = readId(readText(read('conversationId'))) || undefined;
	if (!conversationId && readBoolean(read('createConversation'), 'Create If Empty') === false) {
		throw new Problem(
			"'Conversation ID' is empty",
			"Check its expression, or turn on 'Create If Empty'.",
		);
	}
	return { state, conversationId };
}

/** Asks no model, so that items can be put in lanes before any of them starts. */
export async function openThread(nodeRun: NodeRun, itemIndex: number): Promise<Thread> {
	assertRecentN8n();
	const { parameters } = nodeRun;
	const warnings = usesModelNode(parameters)
		? checkForModelNode(parameters, nodeRun.options(itemIndex))
		: [];
	return newThread({ ...(await readHistorySource(nodeRun, itemIndex)), warnings });
}
