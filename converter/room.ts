// n8n runs branches from top to bottom and then from left to right, so room on the canvas is made only
// by moving all that lies beyond a line, which keeps that order.
import { parametersOf, type Canvas } from './Canvas';
import { boxOf, GRID, isStickyNote, NODE_SIZE, overlaps, positionOf, type Box } from './geometry';
import { isOwn, TOOL_CALLING } from './ownNodes';

export const X = 0;
export const Y = 1;
export const NOTE_SIZE = [240, 160] as const;
/** For the names of Tool Calling's outputs. */
const OUTPUT_GAP = 80;
const WIRE_GAP = 48;

export const snapToGrid = (length: number) => Math.ceil(length / GRID) * GRID;

/** Moves every node at or beyond `line` along an axis. A sticky note that the line cuts grows. */
export function shiftNodes(canvas: Canvas, axis: 0 | 1, line: number, by: number): void {
	const side = axis === X ? 'width' : 'height';
	canvas.nodes = canvas.nodes.map((node) => {
		const position = positionOf(node);
		const parameters = parametersOf(node);
		const size = Number(parameters[side] ?? NOTE_SIZE[axis]);
		if (node.position === undefined) return node;
		if (position[axis] >= line) {
			position[axis] += by;
			return { ...node, position };
		}
		const isCut = isStickyNote(node) && position[axis] + size > line;
		return isCut ? { ...node, parameters: { ...parameters, [side]: size + by } } : node;
	});
}

export function boxesOf(canvas: Canvas): Map<string, Box> {
	const { wires } = canvas;
	const placed = canvas.nodes.filter((node) => !isStickyNote(node) && node.position !== undefined);
	return new Map(placed.map((node) => [node.name, boxOf(node, wires)]));
}

/** A model node may be drawn larger than what stood there, and Tool Calling names its outputs. */
export function clearAround(canvas: Canvas, name: string): void {
	const gap = isOwn(canvas.node(name), TOOL_CALLING) ? OUTPUT_GAP : WIRE_GAP;
	for (const axis of [X, Y] as const) {
		const boxes = boxesOf(canvas);
		const own = boxes.get(name);
		if (!own) return;
		const needed = { ...own, right: own.right + gap };
		const [start, end] = axis === X ? (['left', 'right'] as const) : (['top', 'bottom'] as const);
		const inTheWay = [...boxes.values()].filter(
			(box) =>
				overlaps(box, needed) &&
				box[start] > own[start] &&
				(axis === Y || box.top < own.top + NODE_SIZE - GRID),
		);
		const line = Math.min(...inTheWay.map((box) => box[start]));
		if (inTheWay.length > 0) shiftNodes(canvas, axis, line, snapToGrid(needed[end] - line));
	}
}
