import { randomBytes } from 'node:crypto';

import type { IExecuteFunctions } from 'n8n-workflow';

import { perExecution, runIndexOf, inputSourceOf } from '../../lib/engine/execution';
import { withOrigins } from '../../lib/engine/lineage';
import { giveWayToSidePaths } from '../../lib/engine/roundMarker';
import { checkItemsKept, loopsOf, storeLoop } from '../../lib/engine/storedLedger';
import {
	admitInput,
	beginRound,
	joinLoop,
	newLoop,
	repeatRound,
	resumeLoop,
	rewire,
	type Loop,
} from '../../lib/agent/loop/loop';
import type { Connect } from '../../lib/n8n/connect';
import type { ToolRouter } from './ToolRouter';

/** Each loop's connection, from its first turn. A loop without one was loaded from a saved execution. */
const connections = perExecution(() => new WeakMap<Loop, Connect>());

/** The loop that this run works on, or `undefined` if it has nothing to do yet. */
export function receive(
	context: IExecuteFunctions,
	router: ToolRouter,
	isAfterTool: boolean,
): Loop | undefined {
	const { nodeRun, listeners } = router;
	const node = nodeRun.parameters.node.name;
	const round = { runIndex: runIndexOf(context), round: randomBytes(6).toString('base64url') };
	const loop = loopsOf(context).find((each) => each.node === node);
	if (loop) checkItemsKept(loop);
	const admission = admitInput(loop, round.runIndex, inputSourceOf(context)?.previousNode);
	if (!loop || admission === 'start') {
		const started = newLoop(node, round, router.checkWiring(), withOrigins(context));
		connections(context).set(started, nodeRun.connect);
		return storeLoop(context, started);
	}
	if (admission === 'join') {
		joinLoop(loop, withOrigins(context));
		return undefined;
	}

	const isRetry = context.getMode() === 'retry';
	// A retry may run a workflow that has been rewired since.
	const mayBeRewired =
		isRetry &&
		(admission === 'repeat' ||
			(nodeRun.defaults.functionsAreNodes && !connections(context).has(loop)));
	if (!loop.callModes || mayBeRewired) rewire(loop, router.checkWiring());
	if (admission === 'repeat') repeatRound(loop, round.runIndex, !isAfterTool, listeners);
	else if (giveWayToSidePaths(context, loop)) return undefined;
	else
		beginRound(
			loop,
			round,
			nodeRun.items.map(({ json }) => json),
		);

	const connect = connections(context).get(loop);
	if (!connect) resumeLoop(loop, isRetry, listeners);
	// A retry looks the credential up again.
	if (connect && (admission === 'resume' || isAfterTool)) nodeRun.connect = connect;
	connections(context).set(loop, nodeRun.connect);
	return loop;
}
