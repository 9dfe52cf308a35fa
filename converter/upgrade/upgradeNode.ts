// Lifts a Generation or Tool Calling node of version 1 or 2 to version 3.
import { parametersOf, versionOf, type Canvas, type CanvasNode } from '../Canvas';
import { GENERATION, GENERATION_TOOL, isOwn, MODEL_NODE_VERSION, TOOL_CALLING } from '../ownNodes';
import { upgradeParameters } from './parameters';
import { upgradeLoop } from './upgradeLoop';
import { notesOnVersion1 } from './version1Notes';

export interface UpgradedNode {
	name: string;
	functionNodes: string[];
	notes: string[];
}

export const isOutdated = (node: CanvasNode): boolean =>
	isOwn(node, TOOL_CALLING, GENERATION, GENERATION_TOOL) && versionOf(node) < MODEL_NODE_VERSION;

/** Version 3 uses any memory that is attached. The older ones did so only when told to. */
function settleMemory(canvas: Canvas, node: CanvasNode): string[] {
	if (parametersOf(node).state !== 'memoryNode')
		return canvas
			.disconnect(({ kind, to }) => kind === 'ai_memory' && to === node.name)
			.map(({ from }) => `'${from}' was connected but not in use, so its wire is gone.`);
	const hasMemory = canvas.subNodesOf(node.name, 'ai_memory').some(({ disabled }) => !disabled);
	return hasMemory ? [] : ['It was set to use a memory, but has none. It now runs without one.'];
}

/** Throws an `UnconvertibleError` before it has changed anything. */
export function upgradeNode(canvas: Canvas, name: string): UpgradedNode {
	const before = canvas.get(name);
	const loop = isOwn(before, TOOL_CALLING) ? upgradeLoop(canvas, before) : undefined;
	// That may have reworded its expressions.
	const node = canvas.get(name);
	const { parameters, notes } = upgradeParameters(canvas, node);
	canvas.update(name, { parameters, typeVersion: MODEL_NODE_VERSION });
	return {
		name,
		functionNodes: loop?.functionNodes ?? [],
		notes: [
			...(loop?.notes ?? []),
			...settleMemory(canvas, node),
			...notes,
			...notesOnVersion1(canvas, node),
		],
	};
}
