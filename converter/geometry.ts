// Where n8n's editor draws nodes and wires.
import { isList } from '../lib/input/values';
import type { CanvasNode, Wire } from './Canvas';

export interface Box {
	left: number;
	top: number;
	right: number;
	bottom: number;
}

export type Point = [x: number, y: number];

export const GRID = 16;
export const SIDE = 96;
const [SUB_NODE, WIDE, PER_PORT] = [80, 224, 32];
/** A wire back leaves and arrives this far to the side, and runs this far below where it left. */
const [BACK_MARGIN, BACK_DROP] = [40, 130];

export const isNote = ({ type }: CanvasNode): boolean => type.endsWith('.stickyNote');

export function positionOf({ position }: CanvasNode): Point {
	const [x, y] = isList(position) ? position : [];
	return [Number(x) || 0, Number(y) || 0];
}

export const boxAt = ([left, top]: Point, width: number, height: number): Box => ({
	left,
	top,
	right: left + width,
	bottom: top + height,
});

export function boxOf(node: CanvasNode, wires: Wire[]): Box {
	const own = wires.filter(({ from, to }) => from === node.name || to === node.name);
	const has = (end: 'from' | 'to') =>
		own.some((wire) => wire[end] === node.name && wire.kind !== 'main');
	const ports = own
		.filter(({ kind }) => kind === 'main')
		.map((wire) => 1 + (wire.from === node.name ? wire.output : wire.input));
	const height = has('from') ? SUB_NODE : SIDE + PER_PORT * (Math.max(2, ...ports) - 2);
	return boxAt(positionOf(node), has('to') ? WIDE : has('from') ? SUB_NODE : SIDE, height);
}

export const grown = (box: Box, x: number, y = x): Box => ({
	left: box.left - x,
	top: box.top - y,
	right: box.right + x,
	bottom: box.bottom + y,
});

/** The box of a node's name. A wide node has it inside. */
export const labelOf = (box: Box): Box =>
	box.right - box.left === WIDE
		? box
		: { ...grown(box, 32), top: box.bottom, bottom: box.bottom + 48 };

export const overlap = (a: Box, b: Box): boolean =>
	a.left < b.right && b.left < a.right && a.top < b.bottom && b.top < a.bottom;

const between = ([x1, y1]: Point, [x2, y2]: Point): Box => ({
	left: Math.min(x1, x2),
	top: Math.min(y1, y2),
	right: Math.max(x1, x2),
	bottom: Math.max(y1, y2),
});

const middleOf = ({ top, bottom }: Box) => (top + bottom) / 2;

const along = (points: Point[]) =>
	points.slice(1).map((point, at) => between(points[at] ?? point, point));

/** For each of a few steps on a wire's curve, how far it has come in its own direction and across that. */
const CURVE = Array.from({ length: 9 }, (_each, step): Point => {
	const t = step / 8;
	return [t * (1.5 - 1.5 * t + t * t), t * t * (3 - 2 * t)];
});

/** Thin boxes along the wire from one node to another. */
export function pathOf(from: Box, to: Box): Box[] {
	const [x1, y1, x2, y2] = [from.right, middleOf(from), to.left, middleOf(to)];
	if (x1 <= x2)
		return along(CURVE.map(([on, across]) => [x1 + (x2 - x1) * on, y1 + (y2 - y1) * across]));
	const [out, back, low] = [x1 + BACK_MARGIN, x2 - BACK_MARGIN, y1 + BACK_DROP];
	return along([
		[x1, y1],
		[out, y1],
		[out, low],
		[back, low],
		[back, y2],
		[x2, y2],
	]);
}

/** The same from a sub-node up to its node. */
export function subPathOf(from: Box, to: Box): Box[] {
	const [x1, y1, x2, y2] = [
		(from.left + from.right) / 2,
		from.top,
		(to.left + to.right) / 2,
		to.bottom,
	];
	return along(CURVE.map(([on, across]) => [x1 + (x2 - x1) * across, y1 + (y2 - y1) * on]));
}
