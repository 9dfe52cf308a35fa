import type { IExecuteFunctions } from 'n8n-workflow';

import { excludeFromContext, type Loop } from '../agent/loop/loop';
import { migrateLoop } from '../agent/loop/migrate';
import { Problem } from '../input/problem';
import { markerOf } from './roundMarker';

/** The flow context lasts for one execution, and n8n saves it across a Wait. */
function loopsByNode(context: IExecuteFunctions): Record<string, Loop> {
	const flow = context.getContext('flow') as { responsesLoop?: Record<string, Loop> };
	flow.responsesLoop ??= {};
	return flow.responsesLoop;
}

const loopsWithLostItems = new WeakSet<Loop>();

/** A loop that was saved with a round open has its items in that round's marker. */
function restoreItems(context: IExecuteFunctions, loop: Loop): void {
	const saved = markerOf(context, loop.node)?.responsesLoop;
	if (!saved) loopsWithLostItems.add(loop);
	excludeFromContext(loop, true, saved ?? { entries: [] });
}

/** The loop of each Tool Calling node that has run. A node that works on one calls `checkItemsKept`. */
export function loopsOf(context: IExecuteFunctions): Loop[] {
	const loops = Object.values(loopsByNode(context));
	for (const loop of loops) {
		if (!Object.hasOwn(loop, 'entries')) restoreItems(context, loop);
		migrateLoop(loop);
	}
	return loops;
}

/** Throws for a loop that came back from a pause without its items. Nodes outside it run as usual. */
export function checkItemsKept(loop: Loop): void {
	if (!loopsWithLostItems.has(loop) || loop.phase === 'ended') return;
	throw new Problem(
		`The items of '${loop.node}' were lost while the execution was paused`,
		'n8n did not keep them with the saved execution, as can happen when n8n is updated in between. Run the workflow again. If that fails too, update n8n-nodes-responses-loop.',
	);
}

export const loopOf = (context: IExecuteFunctions, node: string): Loop | undefined =>
	Object.values(loopsByNode(context)).find((loop) => loop.node === node);

export function storeLoop(context: IExecuteFunctions, loop: Loop): Loop {
	loopsByNode(context)[loop.node] = loop;
	return loop;
}

function runsWithin({ phase, shape, ridesAlong, nextIndex }: Loop, node: string): boolean {
	if (phase !== 'open' && phase !== 'closed') return false;
	if (shape.branches.includes(node)) return true;
	// Under single routing, a finished item of a batch runs the nodes after the loop in this time too.
	const holdsFinishedItems = ridesAlong === true || nextIndex === 1;
	return shape.appenders.length > 0 && holdsFinishedItems;
}

/** Whether a node runs in a branch or on a side path of another node's loop, or of one of `agents`. */
export function isServingCall(
	context: IExecuteFunctions,
	node: string,
	agents?: ReadonlyMap<string, unknown>,
): boolean {
	return loopsOf(context)
		.filter((loop) => loop.node !== node && (agents?.has(loop.node) ?? true))
		.some((loop) => runsWithin(loop, node));
}
