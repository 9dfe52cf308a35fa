// Tool Calling has a run for each turn, and its outputs have other numbers than the agent's.
import escapeRegExp from 'lodash/escapeRegExp';

import { textsIn } from '../lib/input/values';
import type { Canvas, CanvasNode } from './Canvas';
import { isNote } from './geometry';

const says = (node: CanvasNode, pattern: RegExp) =>
	!isNote(node) &&
	textsIn(node.parameters).some((text) => text.includes('$') && pattern.test(text));

/** A pattern for a node's name in an expression, in any kind of quotes. */
const escaped = (name: string) => escapeRegExp(name).replace(/['"]/g, '\\\\?$&');
const quoted = (name: string) => `\\s*['"\`]${escaped(name)}['"\`]\\s*`;

export const isReadByName = (canvas: Canvas, name: string): boolean =>
	canvas.nodes.some((node) => says(node, new RegExp(`[([]${quoted(name)}`)));

/** A node whose expressions count an agent's runs, or pick one of its runs or outputs by number. */
export function runReaderOf(canvas: Canvas, { name }: CanvasNode): CanvasNode | undefined {
	const ofAgent = new RegExp(
		[
			String.raw`\$\(${quoted(name)}\)\s*\.(all|first|last)\((?!\s*0?\s*\))`,
			String.raw`\$node(\[${quoted(name)}\]|\.${escaped(name)})\.runIndex`,
			String.raw`\$items\(${quoted(name)},(?!\s*0\s*\))`,
		].join('|'),
	);
	const wires = canvas.wires;
	const isNext = (node: CanvasNode) =>
		wires.some(({ from, to }) => from === name && to === node.name);
	const isBelow = (node: CanvasNode) =>
		wires.some(({ kind, from, to }) => kind !== 'main' && from === node.name && to === name);
	return canvas.nodes.find(
		(node) =>
			says(node, ofAgent) ||
			(node.name === name && says(node, /\$runIndex\b/)) ||
			(isBelow(node) && says(node, /\$(runIndex|prevNode)\b/)) ||
			(isNext(node) && says(node, /\$prevNode\.(runIndex|outputIndex)/)),
	);
}
