// Finds each Appender a place. n8n runs branches from top to bottom and then from left to right, so room
// is made only by moving all that lies beyond a line, which keeps that order.
import { parametersOf, type Canvas } from './Canvas';
import type { ConvertedAgent } from './convertAgent';
import {
	boxAt,
	boxOf,
	GRID,
	expandBox,
	isStickyNote,
	labelBoxOf,
	overlaps,
	mainWirePath,
	positionOf,
	NODE_SIZE,
	subNodeWirePath,
} from './geometry';
import type { Box, Point } from './geometry';

const X = 0;
const Y = 1;
const NOTE_SIZE = [240, 160] as const;
/** For the names of Tool Calling's outputs. */
const OUTPUT_GAP = 80;
const ROW_HEIGHT = 384;
/** What it costs to run a wire under a node, against a place one pixel further away. */
const HIDDEN_WIRE_COST = 10_000;

const snapToGrid = (length: number) => Math.ceil(length / GRID) * GRID;

/** Moves every node at or beyond `line` along an axis. A sticky note that the line cuts grows. */
function shiftNodes(canvas: Canvas, axis: 0 | 1, line: number, by: number): void {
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

function boxesOf(canvas: Canvas): Map<string, Box> {
	const { wires } = canvas;
	const placed = canvas.nodes.filter((node) => !isStickyNote(node) && node.position !== undefined);
	return new Map(placed.map((node) => [node.name, boxOf(node, wires)]));
}

/** Older editors drew an agent smaller, and Tool Calling names its outputs. */
function clearAround(canvas: Canvas, { name, appender }: ConvertedAgent): void {
	for (const axis of [X, Y] as const) {
		const boxes = boxesOf(canvas);
		const own = boxes.get(name);
		if (!own) return;
		const needed = { ...own, right: own.right + (appender ? OUTPUT_GAP : GRID) };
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

/** The best place for an Appender, and what it costs. */
function findAppenderPosition(canvas: Canvas, agent: Box): { at: Point; cost: number } {
	const boxes = boxesOf(canvas);
	const isNear = (box: Box) => overlaps(box, expandBox(agent, 1000));
	const others = [...boxes.values()].filter(
		(box) => isNear(box) && (box.left !== agent.left || box.top !== agent.top),
	);
	const labels = others.map(labelBoxOf);
	const wires = canvas.wires
		.flatMap(({ kind, from, to }) => {
			const start = boxes.get(from);
			const end = boxes.get(to);
			if (!start || !end) return [];
			return kind === 'main' ? mainWirePath(start, end) : subNodeWirePath(start, end);
		})
		.filter(isNear);
	const headings = canvas.nodes
		.filter(isStickyNote)
		.map((note) => boxAt(positionOf(note), Number(parametersOf(note).width ?? NOTE_SIZE[X]), 128))
		.filter(isNear);
	const countOverlaps = (these: Box[], those: Box[]) =>
		those.filter((box) => these.some((each) => overlaps(each, box))).length;
	const flatWires = wires.filter(({ top, bottom }) => top === bottom);

	let best = { at: [agent.right + NODE_SIZE, agent.top - ROW_HEIGHT] as Point, cost: Infinity };
	for (let dx = NODE_SIZE + GRID; dx <= 560; dx += GRID) {
		for (let dy = -480; dy <= 560; dy += GRID) {
			const distance = dx + Math.abs(dy - NODE_SIZE);
			if (distance >= best.cost) continue;
			const at: Point = [agent.right + dx, agent.top + dy];
			const box = boxAt(at, NODE_SIZE, NODE_SIZE);
			// With its name below it and those of its inputs to its left.
			const footprint = [{ ...expandBox(box, GRID), left: box.left - 64 }, labelBoxOf(box)];
			const wireBack = mainWirePath(box, agent).map((part) => expandBox(part, 8));
			// The long, level part of the wire back.
			const level = wireBack.slice(2, 3);
			if (
				countOverlaps(footprint, others) > 0 ||
				countOverlaps(level, [expandBox(agent, GRID)]) > 0
			)
				continue;
			const waitingWire = mainWirePath(agent, box);
			const alongside = countOverlaps(
				level.map((part) => expandBox(part, -48, 8)),
				flatWires,
			);
			const majorFlaws =
				countOverlaps(waitingWire, others) +
				countOverlaps(footprint, labels) +
				Math.min(1, countOverlaps(footprint, wires));
			const minorFlaws =
				countOverlaps([...wireBack, ...waitingWire], labels) +
				countOverlaps(footprint, headings) +
				Math.min(1, alongside);
			const cost =
				distance +
				HIDDEN_WIRE_COST * countOverlaps(wireBack, others) +
				600 * majorFlaws +
				200 * minorFlaws;
			if (cost < best.cost) best = { at, cost };
		}
	}
	return best;
}

/** Ways to make room around an agent, from the mildest. */
const WAYS_TO_MAKE_ROOM: Array<(canvas: Canvas, agent: Box) => void> = [
	(canvas, { top }) => shiftNodes(canvas, Y, top - NODE_SIZE, ROW_HEIGHT),
	(canvas, { left }) => shiftNodes(canvas, X, left, NODE_SIZE),
	(canvas, { top }) => shiftNodes(canvas, Y, top, ROW_HEIGHT),
];

export function layOutAppenders(canvas: Canvas, converted: ConvertedAgent[]): void {
	for (const each of converted) clearAround(canvas, each);
	const loops = converted.flatMap(({ name, appender }) =>
		appender ? { name, appender, ways: [...WAYS_TO_MAKE_ROOM] } : [],
	);
	// Making room for one can spoil the place of another, so all are then placed afresh.
	let isDone = false;
	while (!isDone) {
		for (const { appender } of loops) canvas.update(appender, { position: undefined });
		isDone = loops.every(({ name, appender, ways }) => {
			const agent = boxesOf(canvas).get(name) ?? boxAt([0, 0], NODE_SIZE, NODE_SIZE);
			const { at, cost } = findAppenderPosition(canvas, agent);
			const makeRoom = cost >= HIDDEN_WIRE_COST ? ways.shift() : undefined;
			if (makeRoom) makeRoom(canvas, agent);
			else canvas.update(appender, { position: at });
			return !makeRoom;
		});
	}
}
