// Finds each Appender a place.
import { parametersOf, type Canvas } from './Canvas';
import type { ConvertedAgent } from './convertAgent';
import {
	boxAt,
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
import { boxesOf, clearAround, NOTE_SIZE, shiftNodes, X, Y } from './room';

/** The unwired Calls output ends in a plus button. */
const CALLS_BUTTON_GAP = 160;
const ROW_HEIGHT = 384;
/** What it costs to run a wire under a node, against a place one pixel further away. */
const HIDDEN_WIRE_COST = 10_000;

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
	for (let dx = CALLS_BUTTON_GAP; dx <= 560; dx += GRID) {
		for (let dy = -480; dy <= 560; dy += GRID) {
			const distance = dx + Math.abs(dy - NODE_SIZE);
			if (distance >= best.cost) continue;
			const at: Point = [agent.right + dx, agent.top + dy];
			const box = boxAt(at, NODE_SIZE, NODE_SIZE);
			const footprint = [expandBox(box, GRID), labelBoxOf(box)];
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
	for (const { name } of converted) clearAround(canvas, name);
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
