import { accumulateTokenUsage, type IExecuteFunctions } from 'n8n-workflow';

import type { Listener } from '../../agent/listener';
import { RECORDERS } from '../../observe/recorders';
import type { NodeRun } from '../host/NodeRun';
import { cacheHintListener } from './cacheHint';
import { chatStreamListener } from './chatStream';
import { progressLineListener } from './progressLines';
import { startLogListener } from './startLog';
import { usedToolsHintListener } from './usedToolsHint';

/** Reports tokens as n8n's own model nodes do. */
const tokenUsageListener = (context: IExecuteFunctions): Listener => ({
	replyReceived({ reply }) {
		const { usage } = reply.parsed;
		if (usage) accumulateTokenUsage(context, usage.input_tokens, usage.output_tokens);
	},
});

/** All who listen to one run of a model node, in the order in which they hear of an event. */
export const listenersFor = (nodeRun: NodeRun): Listener[] => [
	startLogListener(nodeRun),
	...RECORDERS,
	cacheHintListener(nodeRun),
	usedToolsHintListener(nodeRun),
	chatStreamListener(nodeRun.context),
	progressLineListener(nodeRun),
	tokenUsageListener(nodeRun.context),
];
