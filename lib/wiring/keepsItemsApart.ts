import { expressionsIn, recordOr } from '../input/values';
import { isFunctionNode, type Branch } from './branches';
import { targets, type GraphNode } from './graph';
import { GENERATOR, type LoopWiring } from './loopShape';

/**
 * The nodes that are known to treat each item by itself. Any other gets one call at a time, which is slow but safe.
 * `false` marks those where one item's error takes the others with it.
 */
const ISOLATES_ERRORS_BY_TYPE = new Map([
	['n8n-nodes-base.httpRequest', true],
	['n8n-nodes-base.set', true],
	['n8n-nodes-base.if', true],
	['n8n-nodes-base.switch', true],
	['n8n-nodes-base.filter', true],
	['n8n-nodes-base.noOp', true],
	['n8n-nodes-base.splitOut', false],
]);
const OWN_PER_ITEM_NODES = [GENERATOR, 'responsesGeneration'];

/** What depends on an item's place in its run, on the run itself, or on text that cannot be read here. */
const POSITIONAL =
	/\$(items?|node|itemIndex|thisItemIndex|position|runIndex|thisRunIndex|evaluateExpression)\b|\$input\b(?!\s*\??\.\s*item\b)|\.\s*(itemMatching|pairedItem)\s*\(/;
const NODE_REFERENCE = /\$\(\s*(?:(["'`])((?:\\.|(?!\1)[^\\])*)\1\s*\)\s*(?:\??\.\s*(\w+))?)?/g;

/** The part of an expression that reads other items than its own. Nodes before the loop do not change. */
export function findCrossItemRead(
	expression: string,
	isBeforeLoop: (name: string) => boolean,
): string | undefined {
	const across = [...expression.matchAll(NODE_REFERENCE)].find(([, , name, member]) => {
		if (member === 'item' || member === 'params') return false;
		return name === undefined || !isBeforeLoop(name.replace(/\\(.)/g, '$1'));
	});
	return across?.[0] ?? POSITIONAL.exec(expression)?.[0];
}

function whyNodeMixesItems(
	{ name, type, parameters, settings }: GraphNode,
	wiring: LoopWiring,
	isBeforeLoop: (name: string) => boolean,
): string | undefined {
	const { graph } = wiring;
	// Tool Calling evaluates its expressions, and it ignores the other settings.
	if (isFunctionNode({ type }) && settings) return settings.isPinned ? 'is pinned' : undefined;
	const isolatesErrors =
		OWN_PER_ITEM_NODES.some((each) => graph.is(name, each)) || ISOLATES_ERRORS_BY_TYPE.get(type);
	if (isolatesErrors === undefined || !settings || settings.hasSubNodes)
		return 'is not known to keep items apart';
	if (settings.isPinned) return 'is pinned';
	if (settings.executeOnce) return "has 'Execute Once' on";
	// n8n repeats the whole run, so the calls that had succeeded would act twice.
	if (settings.retryOnFail && ISOLATES_ERRORS_BY_TYPE.has(type)) return "has 'Retry On Fail' on";
	// The empty item comes only if no call has a row. To a Result Generator it means no row anyway.
	if (settings.alwaysOutputData && !graph.from(name).every(({ to }) => graph.is(to, GENERATOR)))
		return "has 'Always Output Data' on";
	if (settings.continuesOnError && !isolatesErrors) return 'would pass one error on to all items';
	// HTTP Request reads these for its first item only.
	if (expressionsIn(recordOr(recordOr(parameters).options).response).length > 0)
		return "has an expression in its 'Response' option";
	const across = expressionsIn(parameters)
		.map((expression) => findCrossItemRead(expression, isBeforeLoop))
		.find(Boolean);
	return across && `reads across items, with ${across}`;
}

/** Why a branch's calls could change each other's results if they shared a run, or `undefined`. */
export function whyCallsMix(wiring: LoopWiring, branch: Branch): string | undefined {
	const { graph, node, shape } = wiring;
	const names = targets(wiring.reachOf(branch)).filter((name) => !shape.appenders.includes(name));
	const inLoop = new Set([node, ...shape.inside, ...names]);
	const isBeforeLoop = (name: string) => graph.node(name) !== undefined && !inLoop.has(name);
	for (const name of names) {
		const each = graph.node(name);
		if (!each || (each.disabled && !wiring.isJoin(name))) continue;
		const reason = whyNodeMixesItems(each, wiring, isBeforeLoop);
		if (reason) return `'${name}' ${reason}`;
	}
	return undefined;
}

/** Whether these parameters of the loop's own node depend on which other items are in its run. */
export function readsAcrossItems({ node, shape }: LoopWiring, parameters: unknown): boolean {
	const isBeforeLoop = (name: string) => name !== node && !shape.inside.includes(name);
	return expressionsIn(parameters).some((expression) =>
		findCrossItemRead(expression, isBeforeLoop),
	);
}
