import mapValues from 'lodash/mapValues';
import memoize from 'lodash/memoize';
import type { IExecuteFunctions } from 'n8n-workflow';

import { functionNodesBehind } from '../engine/functionNodes';
import { messageOf, Problem } from '../input/problem';
import { isList, isRecord, readBoolean, recordOr, stringOr } from '../input/values';
import type { FunctionDefinition } from '../tools/definition';
import { functionFromForm } from '../tools/fromForm';
import { branchKeyOf, formOf, takesOtherCalls, type BranchKey } from '../wiring/branches';
import type { GraphNode } from '../wiring/graph';
import { hasExpression } from './NodeParameters';

/** The Function nodes behind Tool Calling's Calls. Their expressions are evaluated for Tool Calling's items. */
export class FunctionNodes {
	/** Deactivated ones too. */
	readonly all: GraphNode[];
	private readonly active: GraphNode[];
	private readonly fixedDefinition = memoize((node: GraphNode) => this.readDefinition(node, 0));

	constructor(
		private readonly context: IExecuteFunctions,
		agent: string | undefined,
	) {
		this.all = agent === undefined ? [] : functionNodesBehind(context, agent);
		this.active = this.all.filter(({ disabled }) => !disabled);
	}

	get hasExpressions(): boolean {
		return this.active.some(({ parameters }) => hasExpression(parameters));
	}

	withKey(key: BranchKey): GraphNode | undefined {
		return this.active.find((node) => branchKeyOf(formOf(node)) === key);
	}

	/** The functions that are offered for an item. */
	definitions(itemIndex: number): FunctionDefinition[] {
		return this.active
			.filter((node) => !takesOtherCalls(formOf(node)))
			.flatMap((node) =>
				hasExpression(node.parameters)
					? this.readDefinition(node, itemIndex)
					: this.fixedDefinition(node),
			);
	}

	/** `undefined` where that function has no line of its own. */
	progressLine(key: BranchKey, itemIndex: number): unknown {
		const { progress } = recordOr(recordOr(this.withKey(key)?.parameters).options);
		return progress === undefined ? undefined : (this.evaluate(progress, itemIndex) ?? '');
	}

	private readDefinition({ name, parameters }: GraphNode, itemIndex: number): FunctionDefinition[] {
		const { options, ...form } = recordOr(parameters);
		const { offered = true, progress, ...otherOptions } = recordOr(options);
		try {
			// An expression that finds nothing must not hand out a tool that is meant for some items only.
			if (readBoolean(this.evaluate(offered, itemIndex), 'Offered') !== true) return [];
			const evaluated = this.evaluate({ ...form, options: otherOptions }, itemIndex);
			return [functionFromForm(recordOr(evaluated))];
		} catch (error) {
			const fix =
				error instanceof Problem
					? error.fix
					: stringOr(recordOr(error).description) || 'Check its expressions.';
			throw new Problem(`In '${name}': ${messageOf(error)}`, fix, {}, { cause: error });
		}
	}

	private evaluate(value: unknown, itemIndex: number): unknown {
		if (isList(value)) return value.map((each) => this.evaluate(each, itemIndex));
		if (isRecord(value)) return mapValues(value, (each) => this.evaluate(each, itemIndex));
		if (typeof value !== 'string' || !value.startsWith('=')) return value;
		return this.context.evaluateExpression(value.slice(1), itemIndex);
	}
}
