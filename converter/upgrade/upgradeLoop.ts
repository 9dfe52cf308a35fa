// Gives each listed function its node, and moves the wires to the outputs of version 3.
import { readText, withoutUnset } from '../../lib/input/values';
import { versionOf, type Canvas, type CanvasNode } from '../Canvas';
import { APPENDER_VERSION, CALLS_OUTPUT, ERROR_OUTPUT, FUNCTION, TOOL_CALLING } from '../ownNodes';
import { assertUpgradable, notesOnLoop } from './checkLoop';
import { ExpressionUpgrade } from './expressions';
import { OldLoop } from './OldLoop';

function addFunctionNodes({ canvas, node, branches }: OldLoop): void {
	const type = node.type.replace(TOOL_CALLING, FUNCTION);
	for (const [at, { name, parameters }] of branches.entries()) {
		const id = node.id && `${readText(node.id)}-function-${at + 1}`;
		canvas.nodes.push({ parameters, type, typeVersion: 1, ...withoutUnset({ id }), name });
	}
}

function moveWires({ canvas, name, branches, firstCallOutput, errorOutput }: OldLoop): void {
	const wires = canvas.disconnect(
		({ kind, from, output }) => kind === 'main' && from === name && output >= firstCallOutput,
	);
	canvas.trimOutputs(name);
	// The order of these wires is the order in which the model is offered the functions.
	for (const branch of branches)
		canvas.connect({ kind: 'main', from: name, output: CALLS_OUTPUT, to: branch.name, input: 0 });
	for (const wire of wires) {
		if (wire.output === errorOutput) canvas.connect({ ...wire, output: ERROR_OUTPUT });
		else if (branches.length === 0) canvas.connect({ ...wire, output: CALLS_OUTPUT });
		for (const branch of branches.filter(({ output }) => output === wire.output))
			canvas.connect({ ...wire, from: branch.name, output: 0 });
	}
}

function upgradeAppender(canvas: Canvas, name: string): void {
	const appender = canvas.node(name);
	if (!appender || versionOf(appender) >= APPENDER_VERSION) return;
	canvas.update(name, { typeVersion: APPENDER_VERSION });
	for (const wire of canvas.disconnect(({ to, input }) => to === name && input > 0))
		canvas.connect({ ...wire, input: 0 });
}

/** Throws an `UnconvertibleError` before it has changed anything. The Function nodes get no position yet. */
export function upgradeLoop(
	canvas: Canvas,
	node: CanvasNode,
): { functionNodes: string[]; notes: string[] } {
	const loop = new OldLoop(canvas, node);
	assertUpgradable(loop);
	const rewritten = new ExpressionUpgrade(loop).rewrittenNodes();
	const notes = notesOnLoop(loop);
	for (const { name, parameters } of rewritten) {
		canvas.update(name, { parameters });
		notes.push(`An expression in '${name}' was reworded, so that it reads the same items.`);
	}
	addFunctionNodes(loop);
	moveWires(loop);
	for (const name of loop.appenders) upgradeAppender(canvas, name);
	return { functionNodes: loop.branches.map(({ name }) => name), notes };
}
