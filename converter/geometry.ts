// Where n8n's editor draws nodes and wires.
import sortBy from 'lodash/sortBy';

import { isList } from '../lib/input/values';
import { versionOf, type CanvasNode, type CanvasWire } from './Canvas';
import {
	CALLS_OUTPUT,
	ERROR_OUTPUT,
	GENERATION,
	isOwn,
	MODEL_NODE_VERSION,
	TOOL_CALLING,
} from './ownNodes';

export interface Box {
	left: number;
	top: number;
	right: number;
	bottom: number;
}

export type Point = [x: number, y: number];

export const GRID = 16;
export const NODE_SIZE = 96;
const SUB_NODE_SIZE = 80;
const WIDE_NODE_WIDTH = 224;
const PORT_SPACING = 32;
/** A wire back leaves and arrives this far to the side, and runs this far below where it left. */
const BACK_MARGIN = 40;
const BACK_DROP = 130;

export const isStickyNote = ({ type }: CanvasNode): boolean => type.endsWith('.stickyNote');

export function positionOf(node: CanvasNode | undefined): Point {
	const position = node?.position;
	const [x, y] = isList(position) ? position : [];
	return [Number(x) || 0, Number(y) || 0];
}

/** The order in which n8n runs the nodes that one node leads to: from the top, then from the left. */
export const inRunOrder = <T>(list: T[], nodeOf: (entry: T) => CanvasNode | undefined): T[] =>
	sortBy(
		list,
		(entry) => positionOf(nodeOf(entry))[1],
		(entry) => positionOf(nodeOf(entry))[0],
	);

/** Our model nodes show these connectors and outputs whether they are wired or not. */
const hasConnectors = (node: CanvasNode) =>
	isOwn(node, TOOL_CALLING) || (isOwn(node, GENERATION) && versionOf(node) >= MODEL_NODE_VERSION);

function fixedOutputCount(node: CanvasNode): number {
	if (!isOwn(node, TOOL_CALLING) || versionOf(node) < MODEL_NODE_VERSION) return 0;
	return 1 + (node.onError === 'continueErrorOutput' ? ERROR_OUTPUT : CALLS_OUTPUT);
}

export const boxAt = ([left, top]: Point, width: number, height: number): Box => ({
	left,
	top,
	right: left + width,
	bottom: top + height,
});

export function boxOf(node: CanvasNode, wires: CanvasWire[]): Box {
	const own = wires.filter(({ from, to }) => from === node.name || to === node.name);
	const subNodeWires = own.filter(({ kind }) => kind !== 'main');
	const isSubNode = subNodeWires.some(({ from }) => from === node.name);
	const hasSubNodes = hasConnectors(node) || subNodeWires.some(({ to }) => to === node.name);
	const ports = own
		.filter(({ kind }) => kind === 'main')
		.map((wire) => 1 + (wire.from === node.name ? wire.output : wire.input));
	const size = isSubNode ? SUB_NODE_SIZE : NODE_SIZE;
	const extraPorts = isSubNode ? 0 : Math.max(2, fixedOutputCount(node), ...ports) - 2;
	return boxAt(
		positionOf(node),
		hasSubNodes ? WIDE_NODE_WIDTH : size,
		size + PORT_SPACING * extraPorts,
	);
}

export const expandBox = (box: Box, x: number, y = x): Box => ({
	left: box.left - x,
	top: box.top - y,
	right: box.right + x,
	bottom: box.bottom + y,
});

/** The box of a node's name. A wide node has it inside. */
export const labelBoxOf = (box: Box): Box =>
	box.right - box.left === WIDE_NODE_WIDTH
		? box
		: { ...expandBox(box, 32), top: box.bottom, bottom: box.bottom + 48 };

export const overlaps = (a: Box, b: Box): boolean =>
	a.left < b.right && b.left < a.right && a.top < b.bottom && b.top < a.bottom;

const boundingBox = ([x1, y1]: Point, [x2, y2]: Point): Box => ({
	left: Math.min(x1, x2),
	top: Math.min(y1, y2),
	right: Math.max(x1, x2),
	bottom: Math.max(y1, y2),
});

const middleOf = ({ top, bottom }: Box) => (top + bottom) / 2;

const segmentBoxes = (points: Point[]) =>
	points.slice(1).map((point, at) => boundingBox(points[at] ?? point, point));

/** Samples of a wire's Bézier curve: the share of the way made in its own direction, and across that. */
const CURVE = Array.from({ length: 9 }, (_each, step) => {
	const t = step / 8;
	return { on: t * (1.5 - 1.5 * t + t * t), across: t * t * (3 - 2 * t) };
});

/** Thin boxes along the wire from one node to another. */
export function mainWirePath(from: Box, to: Box): Box[] {
	const x1 = from.right;
	const y1 = middleOf(from);
	const x2 = to.left;
	const y2 = middleOf(to);
	if (x1 <= x2)
		return segmentBoxes(
			CURVE.map(({ on, across }) => [x1 + (x2 - x1) * on, y1 + (y2 - y1) * across]),
		);
	const out = x1 + BACK_MARGIN;
	const back = x2 - BACK_MARGIN;
	const low = y1 + BACK_DROP;
	return segmentBoxes([
		[x1, y1],
		[out, y1],
		[out, low],
		[back, low],
		[back, y2],
		[x2, y2],
	]);
}

/** The same from a sub-node up to its node. */
export function subNodeWirePath(from: Box, to: Box): Box[] {
	const x1 = (from.left + from.right) / 2;
	const y1 = from.top;
	const x2 = (to.left + to.right) / 2;
	const y2 = to.bottom;
	return segmentBoxes(
		CURVE.map(({ on, across }) => [x1 + (x2 - x1) * across, y1 + (y2 - y1) * on]),
	);
}
