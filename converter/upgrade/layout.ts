// Puts the Function nodes in a column of their own behind Tool Calling. Each lies level with the top of
// its branch, so n8n runs the branches in the order that they had.
import type { Canvas, CanvasNode } from '../Canvas';
import {
	boxAt,
	expandBox,
	GRID,
	inRunOrder,
	labelBoxOf,
	mainWirePath,
	NODE_SIZE,
	overlaps,
	positionOf,
	type Box,
} from '../geometry';
import { boxesOf, clearAround, shiftNodes, snapToGrid, X, Y } from '../room';
import type { UpgradedNode } from './upgradeNode';

/** From one Function node's top to the next one's, with its name between them. */
const ROW_HEIGHT = 160;
/** Before the column, for the names of Tool Calling's outputs, and after it. */
const COLUMN_GAP = 112;

/** Clears a strip over the whole height of the canvas, and gives the left edge of the nodes in it. */
function openColumn(canvas: Canvas, agent: Box): number {
	const boxes = [...boxesOf(canvas).values()];
	const before = boxes.filter(({ left }) => left < agent.right);
	const after = boxes.filter(({ left }) => left >= agent.right);
	const left = snapToGrid(
		Math.max(agent.right + COLUMN_GAP, ...before.map(({ right }) => right + 4 * GRID)),
	);
	const missing = left + NODE_SIZE + COLUMN_GAP - Math.min(...after.map((box) => box.left));
	if (missing > 0) shiftNodes(canvas, X, agent.right, snapToGrid(missing));
	return left;
}

function topOfBranch(canvas: Canvas, name: string): CanvasNode | undefined {
	const starts = canvas.wiresFrom(name).flatMap(({ to }) => canvas.node(to) ?? []);
	return inRunOrder(starts, (node) => node)[0];
}

/** The first place from `top` down that no wire crosses. */
function findClearRow(canvas: Canvas, left: number, top: number): number {
	const boxes = boxesOf(canvas);
	const wires = canvas.wires.flatMap(({ kind, from, to }) => {
		const start = boxes.get(from);
		const end = boxes.get(to);
		return kind === 'main' && start && end ? mainWirePath(start, end) : [];
	});
	for (let row = top; ; row += GRID) {
		const box = boxAt([left, row], NODE_SIZE, NODE_SIZE);
		const footprint = [expandBox(box, GRID), labelBoxOf(box)];
		if (!wires.some((wire) => footprint.some((part) => overlaps(part, wire)))) return row;
	}
}

function placeFunctionNodes(canvas: Canvas, { name, functionNodes }: UpgradedNode): void {
	const agent = boxesOf(canvas).get(name) ?? boxAt([0, 0], NODE_SIZE, NODE_SIZE);
	const left = openColumn(canvas, agent);
	const wired = functionNodes.filter((each) => topOfBranch(canvas, each));
	let lastRow = -Infinity;
	for (const each of inRunOrder(wired, (one) => topOfBranch(canvas, one))) {
		const level = Math.max(positionOf(topOfBranch(canvas, each))[Y], lastRow + 1);
		const row = Math.max(level, lastRow + ROW_HEIGHT);
		if (row > level) shiftNodes(canvas, Y, level, snapToGrid(row - level));
		lastRow = level === lastRow + 1 ? row : level + snapToGrid(row - level);
		canvas.update(each, { position: [left, lastRow] });
	}
	for (const each of functionNodes.filter((one) => !wired.includes(one))) {
		lastRow = findClearRow(canvas, left, Math.max(lastRow + ROW_HEIGHT, agent.top));
		canvas.update(each, { position: [left, lastRow] });
	}
}

export function layOutUpgraded(canvas: Canvas, upgraded: UpgradedNode[]): void {
	for (const { name } of upgraded) clearAround(canvas, name);
	// From left to right, so that an agent in a branch has its place before its own column is opened.
	const leftOf = ({ name }: UpgradedNode) => positionOf(canvas.node(name))[X];
	const loops = upgraded.filter(({ functionNodes }) => functionNodes.length > 0);
	for (const each of loops.toSorted((a, b) => leftOf(a) - leftOf(b)))
		placeFunctionNodes(canvas, each);
}
