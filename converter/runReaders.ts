// Tool Calling has a run for each turn, and its outputs have other numbers than the agent's.
import escapeRegExp from 'lodash/escapeRegExp';

import { textsIn } from '../lib/input/values';
import type { Canvas, CanvasNode } from './Canvas';
import { isStickyNote } from './geometry';

export const hasExpressionMatching = (node: CanvasNode, pattern: RegExp): boolean =>
	!isStickyNote(node) &&
	textsIn(node.parameters).some((text) => text.includes('$') && pattern.test(text));

/** A pattern for a node's name in an expression, in any kind of quotes. */
export const namePattern = (name: string): string => escapeRegExp(name).replace(/['"]/g, '\\\\?$&');
export const quotedNamePattern = (name: string): string =>
	`\\s*['"\`]${namePattern(name)}['"\`]\\s*`;

export const isReadByName = (canvas: Canvas, name: string): boolean =>
	canvas.nodes.some((node) =>
		hasExpressionMatching(node, new RegExp(`[([]${quotedNamePattern(name)}`)),
	);

/** A node whose expressions count an agent's runs, or pick one of its runs or outputs by number. */
export function findRunIndexReader(canvas: Canvas, { name }: CanvasNode): CanvasNode | undefined {
	const ofAgent = new RegExp(
		[
			String.raw`\$\(${quotedNamePattern(name)}\)\s*\.(all|first|last)\((?!\s*0?\s*\))`,
			String.raw`\$node(\[${quotedNamePattern(name)}\]|\.${namePattern(name)})\.runIndex`,
			String.raw`\$items\(${quotedNamePattern(name)},(?!\s*0\s*\))`,
		].join('|'),
	);
	const wires = canvas.wires;
	const isNext = (node: CanvasNode) =>
		wires.some(({ from, to }) => from === name && to === node.name);
	const isSubNode = (node: CanvasNode) =>
		wires.some(({ kind, from, to }) => kind !== 'main' && from === node.name && to === name);
	return canvas.nodes.find(
		(node) =>
			hasExpressionMatching(node, ofAgent) ||
			(node.name === name && hasExpressionMatching(node, /\$runIndex\b/)) ||
			(isSubNode(node) && hasExpressionMatching(node, /\$(runIndex|prevNode)\b/)) ||
			(isNext(node) && hasExpressionMatching(node, /\$prevNode\.(runIndex|outputIndex)/)),
	);
}
