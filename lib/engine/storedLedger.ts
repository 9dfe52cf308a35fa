import type { IExecuteFunctions } from 'n8n-workflow';

import { excludeFromContext, type Loop } from '../agent/loop/loop';
import { migrateLoop } from '../agent/loop/migrate';
import { markerOf } from './roundMarker';

/** n8n keeps this per execution, and saves it across a Wait. */
function stored(context: IExecuteFunctions): Record<string, Loop> {
	const flow = context.getContext('flow') as { responsesLoop?: Record<string, Loop> };
	return (flow.responsesLoop ??= {});
}

/** The loop of each Tool Calling node that has run. */
export function loopsOf(context: IExecuteFunctions): Loop[] {
	const loops = Object.values(stored(context));
	for (const loop of loops) {
		if (!Object.hasOwn(loop, 'entries'))
			excludeFromContext(
				loop,
				true,
				markerOf(context, loop.node)?.responsesLoop ?? { entries: [] },
			);
		migrateLoop(loop);
	}
	return loops;
}

export const loopOf = (context: IExecuteFunctions, node: string): Loop | undefined =>
	Object.values(stored(context)).find((loop) => loop.node === node);

export const storeLoop = (context: IExecuteFunctions, loop: Loop): Loop =>
	(stored(context)[loop.node] = loop);

/**
 * Whether a node runs in the midst of another node's loop, or of one of `agents`: in a branch, or on a
 * side path. Under single routing, a finished item goes on its way in that time too.
 */
export const isServingCall = (
	context: IExecuteFunctions,
	node: string,
	agents?: ReadonlyMap<string, unknown>,
): boolean =>
	loopsOf(context).some(
		({ node: agent, phase, shape, ridesAlong, nextIndex }) =>
			agent !== node &&
			(agents?.has(agent) ?? true) &&
			(phase === 'open' || phase === 'closed') &&
			(shape.branches.includes(node) ||
				(shape.appenders.length > 0 && (ridesAlong === true || nextIndex === 1))),
	);
