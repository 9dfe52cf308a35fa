// Expressions that read Tool Calling's calls. Each function had an output of its own, and now all share one.
import cloneDeepWith from 'lodash/cloneDeepWith';

import { parametersOf, UnconvertibleError, type CanvasNode } from '../Canvas';
import { isStickyNote } from '../geometry';
import { CALLS_OUTPUT, ERROR_OUTPUT } from '../ownNodes';
import { hasExpressionMatching, namePattern, quotedNamePattern } from '../runReaders';
import type { OldLoop } from './OldLoop';

/** Reads the node that stands right before, which for a branch is now its Function node. */
const READS_PREVIOUS_NODE = /\$prevNode\b|\$input\.(params|context)\b/;

/** A function's name has no quotes in it, unless it is not valid. */
const quote = (name: string) => `'${name.replace(/['\\]/g, '\\$&')}'`;

export class ExpressionUpgrade {
	/** The nodes that each output for calls reaches. */
	private readonly reach: Map<number, Set<string>>;

	constructor(private readonly loop: OldLoop) {
		const namesBehind = (output: number) =>
			new Set(loop.nodesBehind(output).map(({ name }) => name));
		this.reach = new Map(loop.callOutputs.map((output) => [output, namesBehind(output)]));
	}

	/** The nodes whose parameters have to change, with the new ones. Throws where none would do the same. */
	rewrittenNodes(): CanvasNode[] {
		this.assertNoReaderOfPreviousNode();
		return this.loop.canvas.nodes.flatMap((node) => {
			if (isStickyNote(node)) return [];
			let hasChanged = false;
			const parameters: unknown = cloneDeepWith(parametersOf(node), (value: unknown) => {
				if (typeof value !== 'string') return undefined;
				const text = this.rewrite(value, node);
				hasChanged ||= text !== value;
				return text;
			});
			return hasChanged ? { ...node, parameters } : [];
		});
	}

	private refuse(reader: string, what: string): never {
		throw new UnconvertibleError(
			`an expression in '${reader}' ${what}, which version 3 changes. Reword it first, for example with $(${quote(this.loop.name)}).item`,
		);
	}

	private assertNoReaderOfPreviousNode(): void {
		const { canvas, name, branches, firstCallOutput } = this.loop;
		for (const { to, output } of canvas.wiresFrom(name)) {
			const next = canvas.node(to);
			if (!next || output < firstCallOutput) continue;
			const getsFunctionNode = branches.some((branch) => branch.output === output);
			if (getsFunctionNode && hasExpressionMatching(next, READS_PREVIOUS_NODE))
				this.refuse(to, 'goes by the node before it');
			const hasMoved = this.newNumberOf(output) !== output;
			if (hasMoved && hasExpressionMatching(next, /\$prevNode\.outputIndex/))
				this.refuse(to, "goes by an output's number");
		}
	}

	/** The output of version 3 that has the same items, if there is one. */
	private newNumberOf(output: number): number | undefined {
		const { firstCallOutput, errorOutput, callOutputs } = this.loop;
		if (output < firstCallOutput) return output;
		if (output === errorOutput) return ERROR_OUTPUT;
		return callOutputs.length === 1 && output === firstCallOutput ? CALLS_OUTPUT : undefined;
	}

	/** The Function node that now has what `reader` got from that output, or from its own where it names none. */
	private functionNodeFor(reader: CanvasNode, output?: number): string {
		const { canvas, branches } = this.loop;
		const { name } = canvas.rootOf(reader);
		const [own, ...others] = [...this.reach.keys()].filter((each) =>
			this.reach.get(each)?.has(name),
		);
		const branch = branches.find((each) => own !== undefined && each.output === own);
		const isAlsoBehindDone = this.loop.nodesBehind(0).some((node) => node.name === name);
		if (!branch || others.length > 0 || isAlsoBehindDone || (output ?? own) !== own)
			this.refuse(reader.name, 'reads the calls on one of its outputs');
		return quote(branch.name);
	}

	/** With no output named, n8n reads the one that leads to the reader. */
	private readsCallsByDefault(reader: CanvasNode): boolean {
		const { name } = this.loop.canvas.rootOf(reader);
		return this.reach.size > 1 && [...this.reach.values()].some((names) => names.has(name));
	}

	private rewrite(text: string, reader: CanvasNode): string {
		if (!text.includes('$')) return text;
		const { name } = this.loop;
		const quoted = quotedNamePattern(name);
		const byName = String.raw`\$\(${quoted}\)\s*`;
		const byNode = String.raw`\$node(?:\[${quoted}\]|\.${namePattern(name)})`;
		const parameters = String.raw`(?:${byName}\.params|${byNode}\.parameter)\W+functions\b`;
		if (new RegExp(parameters).test(text)) this.refuse(reader.name, 'reads its list of functions');

		const withMethod = new RegExp(String.raw`${byName}\.(all|first|last)\(([^,)]*)([,)])`, 'g');
		const withItems = new RegExp(String.raw`\$items\(${quoted},([^,)]*)([,)])`, 'g');
		const withField = new RegExp(String.raw`${byNode}(?=\.(?:json|binary|data)\b)`, 'g');
		return text
			.replace(withMethod, (found, method: string, output: string, end: string) =>
				this.rewriteCall(reader, { found, method, output, end }),
			)
			.replace(withItems, (found, output: string, end: string) =>
				this.rewriteCall(reader, { found, method: 'all', output, end }),
			)
			.replace(withField, (found) =>
				this.readsCallsByDefault(reader) ? `$node[${this.functionNodeFor(reader)}]` : found,
			);
	}

	/** `end` is a comma where the number of a run follows that of the output. */
	private rewriteCall(
		reader: CanvasNode,
		{ found, method, output, end }: Record<'found' | 'method' | 'output' | 'end', string>,
	): string {
		const onFunctionNode = (number?: number) =>
			`$(${this.functionNodeFor(reader, number)}).${method}()`;
		if (output.trim() === '') return this.readsCallsByDefault(reader) ? onFunctionNode() : found;
		const number = Number(output);
		if (!Number.isInteger(number)) this.refuse(reader.name, "goes by an output's number");
		const newNumber = this.newNumberOf(number);
		if (newNumber === number) return found;
		if (newNumber !== undefined)
			return `${found.slice(0, -output.length - end.length)}${output.replace(/\S+/, String(newNumber))}${end}`;
		if (end === ',') this.refuse(reader.name, 'goes by the numbers of an output and a run');
		return onFunctionNode(number);
	}
}
