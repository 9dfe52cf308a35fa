// Before version 3 each function has an output, and n8n ties a wire to an output's position. So after a
// function is added or removed, a wire can leave from another output than it was drawn for.
import escapeRegExp from 'lodash/escapeRegExp';

import { tryParseJson } from '../input/json';
import { Problem } from '../input/problem';
import { isRecord, readId, recordOr, recordsIn, textsIn } from '../input/values';
import { usesFunctionNodes, type Branch } from './branches';
import { targets, type GraphNode } from './graph';
import { GENERATOR, type LoopWiring } from './loopShape';
import type { FunctionForm } from './outputs';
import type { Rule } from './rule';

export const canShiftWires = ({ agent, outputs }: LoopWiring): boolean =>
	!usesFunctionNodes(agent) && !outputs.isSingle;

/** Says which output leads where. */
export function describeOutputs(
	{ graph, node, outputs }: LoopWiring,
	hasErrorOutput: boolean,
): string {
	const labels = outputs.names.concat(hasErrorOutput ? 'Error' : []);
	const leads = labels.slice(outputs.firstCall).map((label, at) => {
		const names = targets(graph.from(node, outputs.firstCall + at)).map((name) => `'${name}'`);
		return `'${label}' leads to ${names.join(' and ') || 'nothing'}`;
	});
	const now = leads.length > 0 ? ` Now ${leads.join(', ')}.` : '';
	return `Wires keep their place when a function is added or removed.${now} Move each wire that is on the wrong output.`;
}

export const spareBranch: Rule = (wiring, { hasErrorOutput }) => {
	const { graph, node, agent, outputs, shape } = wiring;
	if (usesFunctionNodes(agent)) return undefined;
	const spare = graph.from(node).find(({ output }) => {
		if (output < outputs.names.length) return false;
		const isErrorOutput = hasErrorOutput && output === outputs.names.length;
		const wires = wiring.wiresOf({ key: output, label: '' });
		return !isErrorOutput || wires.some(({ to }) => shape.generators.includes(to));
	});
	const isAppender = (name: string) => shape.appenders.includes(name);
	const beforeLoop = new Set(graph.upstream(graph.into(node), isAppender).map((wire) => wire.from));
	const results = shape.appenders
		.flatMap((name) => graph.into(name))
		.filter((wire) => !wiring.waitingWires.includes(wire));
	const orphan = graph
		.upstream(results, (name) => name === node)
		.map((wire) => wire.from)
		.filter((name) => graph.into(name).length === 0 && !beforeLoop.has(name))
		.find((name) => !graph.is(name, GENERATOR) && !graph.node(name)?.disabled);
	const unfed = spare?.to ?? orphan;
	if (unfed === undefined) return undefined;
	return new Problem(
		`'${unfed}' starts a branch that no function of '${node}' leads to`,
		`${describeOutputs(wiring, hasErrorOutput)} Only then delete the branch that is left over.`,
	);
};

/** A function's argument names, or `undefined` where it may have others. */
function readArgumentNames(form: FunctionForm | undefined): string[] | undefined {
	if (!form) return undefined;
	const { define = 'fields', fields, schema, example, options } = recordOr(form);
	if (recordOr(options).strict === false) return undefined;
	if (define === 'fields') {
		const names = recordsIn(recordOr(fields).values).map(({ name }) => readId(name));
		return names.some((name) => name.startsWith('=')) ? undefined : names;
	}
	const written = define === 'schema' ? schema : example;
	const json = typeof written === 'string' ? tryParseJson(written) : written;
	if (define === 'example') return isRecord(json) ? Object.keys(json) : undefined;
	const { type, properties, required, description, title, additionalProperties, ...more } =
		recordOr(json);
	const isClosed = !additionalProperties && Object.keys(more).length === 0;
	return isClosed && isRecord(properties) ? Object.keys(properties) : undefined;
}

const ARGUMENT = String.raw`\??\.args\??(?:\.(\w+)|\.?\[["'](\w+)["']\])`;
const ITEM_OF = String.raw`\.(?:item|first\(\)|last\(\))\.json`;

/** `$json` is the call only in a node that gets it unchanged. Elsewhere `args` may be anything. */
function argumentsReadBy({ parameters }: GraphNode, agent: string, getsCall: boolean): string[] {
	const sources = [String.raw`\$\(["']${escapeRegExp(agent)}["']\)${ITEM_OF}`];
	if (getsCall) sources.push(String.raw`\$json`, String.raw`\$input${ITEM_OF}`);
	const read = new RegExp(`(?:${sources.join('|')})${ARGUMENT}`, 'g');
	return textsIn(parameters).flatMap((text) =>
		[...text.matchAll(read)].map(([, dotted, quoted]) => dotted ?? quoted ?? ''),
	);
}

const PASSES_CALL_ON = /^n8n-nodes-base\.(if|switch|filter|noOp)$/;

function getsCallUnchanged({ graph, node }: LoopWiring, reader: string): boolean {
	const sources = graph.upstream(graph.into(reader), (name) => name === node);
	return sources.every(
		({ from }) => from === node || PASSES_CALL_ON.test(graph.node(from)?.type ?? ''),
	);
}

/** A branch that reads an argument which only another function has was built for that one. */
export const foreignArguments: Rule = (wiring, { hasErrorOutput }) => {
	const { graph, node, branches } = wiring;
	if (!canShiftWires(wiring)) return undefined;
	const visits = branches.flatMap((branch) =>
		targets(wiring.wiresOf(branch)).map((name) => ({ name, branch })),
	);
	const declares = (branch: Branch, name: string) => readArgumentNames(branch.form)?.includes(name);
	for (const [name, visitors] of Map.groupBy(visits, (visit) => visit.name)) {
		const reader = graph.node(name);
		if (!reader || reader.disabled || !wiring.shape.branches.includes(name)) continue;
		const read = argumentsReadBy(reader, node, getsCallUnchanged(wiring, name));
		// A node that also reads the call's own arguments was written for several functions.
		const fits = (argument: string) =>
			visitors.some(({ branch }) => declares(branch, argument) !== false);
		if (read.some(fits)) continue;
		for (const argument of read) {
			const owner = branches.find((branch) => declares(branch, argument));
			if (!owner) continue;
			return new Problem(
				`'${name}' reads the argument '${argument}' of '${owner.label}', but gets the calls of '${visitors[0]?.branch.label}' from '${node}'`,
				describeOutputs(wiring, hasErrorOutput),
			);
		}
	}
	return undefined;
};
