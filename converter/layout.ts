// Finds each Appender a place. n8n runs branches from top to bottom and then from left to right, so room
// is made only by moving all that lies beyond a line, which keeps that order.
import { parametersOf, type Canvas } from './Canvas';
import type { Converted } from './convertAgent';
import {
	boxAt,
	boxOf,
	GRID,
	grown,
	isNote,
	labelOf,
	overlap,
	pathOf,
	positionOf,
	SIDE,
	subPathOf,
} from './geometry';
import type { Box, Point } from './geometry';

const [X, Y] = [0, 1] as const;
const NOTE_SIZE = [240, 160] as const;
/** For the names of Tool Calling's outputs. */
const OUTPUT_GAP = 80;
const BAND = 384;
/** What it costs to run a wire under a node, against a place one pixel further away. */
const HIDDEN = 10_000;

const snapped = (length: number) => Math.ceil(length / GRID) * GRID;

/** Moves all from `line` on along an axis. A note that the line cuts grows. */
function shift(canvas: Canvas, axis: 0 | 1, line: number, by: number): void {
	const side = axis === X ? 'width' : 'height';
	canvas.nodes = canvas.nodes.map((node) => {
		const [position, parameters] = [positionOf(node), parametersOf(node)];
		const size = Number(parameters[side] ?? NOTE_SIZE[axis]);
		if (node.position === undefined) return node;
		if (position[axis] >= line) {
			position[axis] += by;
			return { ...node, position };
		}
		const isCut = isNote(node) && position[axis] + size > line;
		return isCut ? { ...node, parameters: { ...parameters, [side]: size + by } } : node;
	});
}

function boxesOf(canvas: Canvas): Map<string, Box> {
	const { wires } = canvas;
	const placed = canvas.nodes.filter((node) => !isNote(node) && node.position !== undefined);
	return new Map(placed.map((node) => [node.name, boxOf(node, wires)]));
}

/** Older editors drew an agent smaller, and Tool Calling names its outputs. */
function clearAround(canvas: Canvas, { name, appender }: Converted): void {
	for (const axis of [X, Y]) {
		const boxes = boxesOf(canvas);
		const own = boxes.get(name);
		if (!own) return;
		const needed = { ...own, right: own.right + (appender ? OUTPUT_GAP : GRID) };
		const [start, end] = axis === X ? (['left', 'right'] as const) : (['top', 'bottom'] as const);
		const inTheWay = [...boxes.values()].filter(
			(box) =>
				overlap(box, needed) &&
				box[start] > own[start] &&
				(axis === Y || box.top < own.top + SIDE - GRID),
		);
		const line = Math.min(...inTheWay.map((box) => box[start]));
		if (inTheWay.length > 0) shift(canvas, axis, line, snapped(needed[end] - line));
	}
}

/** The best place for an Appender, and what it costs. */
function placeFor(canvas: Canvas, agent: Box): { at: Point; cost: number } {
	const boxes = boxesOf(canvas);
	const isNear = (box: Box) => overlap(box, grown(agent, 1000));
	const others = [...boxes.values()].filter(
		(box) => isNear(box) && (box.left !== agent.left || box.top !== agent.top),
	);
	const labels = others.map(labelOf);
	const wires = canvas.wires
		.flatMap(({ kind, from, to }) => {
			const [start, end] = [boxes.get(from), boxes.get(to)];
			return start && end ? (kind === 'main' ? pathOf : subPathOf)(start, end) : [];
		})
		.filter(isNear);
	const headings = canvas.nodes
		.filter(isNote)
		.map((note) => boxAt(positionOf(note), Number(parametersOf(note).width ?? NOTE_SIZE[X]), 128))
		.filter(isNear);
	const hits = (these: Box[], those: Box[]) =>
		those.filter((box) => these.some((each) => overlap(each, box))).length;
	const flatWires = wires.filter(({ top, bottom }) => top === bottom);

	let best = { at: [agent.right + SIDE, agent.top - BAND] as Point, cost: Infinity };
	for (let dx = SIDE + GRID; dx <= 560; dx += GRID) {
		for (let dy = -480; dy <= 560; dy += GRID) {
			const distance = dx + Math.abs(dy - SIDE);
			if (distance >= best.cost) continue;
			const at: Point = [agent.right + dx, agent.top + dy];
			const box = boxAt(at, SIDE, SIDE);
			// With its name below it and those of its inputs to its left.
			const whole = [{ ...grown(box, GRID), left: box.left - 64 }, labelOf(box)];
			const back = pathOf(box, agent).map((part) => grown(part, 8));
			if (hits(whole, others) > 0 || hits(back.slice(2, 3), [grown(agent, GRID)]) > 0) continue;
			const waiting = pathOf(agent, box);
			const alongside = hits(
				back.slice(2, 3).map((part) => grown(part, -48, 8)),
				flatWires,
			);
			const cost =
				distance +
				HIDDEN * hits(back, others) +
				600 * (hits(waiting, others) + hits(whole, labels) + Math.min(1, hits(whole, wires))) +
				200 *
					(hits([...back, ...waiting], labels) + hits(whole, headings) + Math.min(1, alongside));
			if (cost < best.cost) best = { at, cost };
		}
	}
	return best;
}

/** Ways to make room around an agent, from the mildest. */
const ROOM: Array<(canvas: Canvas, agent: Box) => void> = [
	(canvas, { top }) => shift(canvas, Y, top - SIDE, BAND),
	(canvas, { left }) => shift(canvas, X, left, SIDE),
	(canvas, { top }) => shift(canvas, Y, top, BAND),
];

export function arrange(canvas: Canvas, converted: Converted[]): void {
	for (const each of converted) clearAround(canvas, each);
	const loops = converted.flatMap(({ name, appender }) =>
		appender ? { name, appender, ways: [...ROOM] } : [],
	);
	// Making room for one can spoil the place of another, so all are then placed afresh.
	for (let isDone = false; !isDone;) {
		for (const { appender } of loops) canvas.update(appender, { position: undefined });
		isDone = loops.every(({ name, appender, ways }) => {
			const agent = boxesOf(canvas).get(name) ?? boxAt([0, 0], SIDE, SIDE);
			const { at, cost } = placeFor(canvas, agent);
			const makeRoom = cost >= HIDDEN ? ways.shift() : undefined;
			if (makeRoom) makeRoom(canvas, agent);
			else canvas.update(appender, { position: at });
			return !makeRoom;
		});
	}
}
