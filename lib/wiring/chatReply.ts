import { recordOr } from '../input/values';
import type { Graph, GraphNode } from './graph';

/** Nodes whose output is the item that they got, with all its fields. */
const PASS_THROUGH_NODES = /^n8n-nodes-base\.(noOp|if|switch|filter|limit|sort|merge|wait)$/;

function isPassThrough({ type, disabled, parameters }: GraphNode): boolean {
	const keepsFields = type === 'n8n-nodes-base.set' && recordOr(parameters).includeOtherFields;
	return disabled === true || PASS_THROUGH_NODES.test(type) || keepsFields === true;
}

const respondsWithItem = ({ type, parameters }: GraphNode) =>
	type === 'n8n-nodes-base.respondToWebhook' &&
	/IncomingItem/.test(String(recordOr(parameters).respondWith ?? 'firstIncomingItem'));

const responseModes = (graph: Graph) =>
	graph.nodes
		.filter(({ name }) => graph.is(name, 'chatTrigger'))
		.map(({ parameters }) => recordOr(recordOr(parameters).options).responseMode ?? 'lastNode');

/** One of `names` that can pause the run. A chat that replies with the last node then gets its input. */
export function pauseSeenByChat(graph: Graph, names: readonly string[]): string | undefined {
	if (!responseModes(graph).includes('lastNode')) return undefined;
	return names.find(
		(name) =>
			graph.is(name, 'wait') || recordOr(graph.node(name)?.parameters).operation === 'sendAndWait',
	);
}

/** Whether the item that leaves a model node's first output reaches a chat's visitor whole. */
export function isChatReply(graph: Graph, node: string): boolean {
	const modes = responseModes(graph);
	const passing = new Set(graph.nodes.filter(isPassThrough).map(({ name }) => name));
	const reached = graph
		.downstream(graph.from(node, 0), (name) => !passing.has(name))
		.flatMap(({ to }) => graph.node(to) ?? []);
	const hasOpenEnd = (each: GraphNode) => {
		const used = new Set(graph.from(each.name).map(({ output }) => output));
		return isPassThrough(each) && used.size < (each.type.endsWith('.if') ? 2 : 1);
	};
	const isLast = reached.length === 0 || reached.some(hasOpenEnd);
	return (
		(modes.includes('lastNode') && isLast) ||
		(modes.some((mode) => mode !== 'lastNode') && reached.some(respondsWithItem))
	);
}
