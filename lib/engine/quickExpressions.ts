// Spares a sub-node's plain expressions the way through n8n's sandbox.
import type { IExecuteFunctions, Workflow } from 'n8n-workflow';

import { plainExpression } from '../input/plainExpression';
import { isList, recordOr, type JsonRecord } from '../input/values';
import { workflowOf } from './internals';

type Resolver = Workflow['expression'];

/** A context for supplying a sub-node. `args` are those of the one call that it will serve. */
export function withQuickExpressions(
	context: IExecuteFunctions,
	args?: JsonRecord,
): IExecuteFunctions {
	const own = workflowOf(context);
	if (typeof own?.expression?.resolveSimpleParameterValue !== 'function') return context;
	const expression = Object.create(own.expression) as Resolver;
	expression.resolveSimpleParameterValue = (...given) => {
		const [raw, , , , itemIndex, , items] = given;
		const json = isList(items) ? recordOr(recordOr(items[itemIndex]).json) : undefined;
		return plainExpression(raw, json, args) ?? own.expression.resolveSimpleParameterValue(...given);
	};
	const workflow = Object.assign(Object.create(own) as Workflow, { expression });
	return Object.assign(Object.create(context) as IExecuteFunctions, { workflow });
}
