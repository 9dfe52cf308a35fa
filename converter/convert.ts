// Turns a workflow's AI Agents into our nodes, and our older nodes into version 3. It reads and writes
// nothing, and leaves its input as it was.
import { Problem } from '../lib/input/problem';
import {
	isList,
	isRecord,
	readText,
	recordOr,
	recordsIn,
	type JsonRecord,
} from '../lib/input/values';
import { Canvas, isLangChain, UnconvertibleError } from './Canvas';
import { convertAgent, type ConvertedAgent } from './convertAgent';
import { layOutAppenders } from './layout';
import { layOutUpgraded } from './upgrade/layout';
import { isOutdated, upgradeNode, type UpgradedNode } from './upgrade/upgradeNode';

export interface Note {
	/** Set where the input holds several workflows. */
	workflow?: string;
	/** The node that it is about. */
	node?: string;
	/** An AI Agent is converted or left. An older node of ours is upgraded, or stays outdated. */
	outcome?: 'converted' | 'left' | 'upgraded' | 'outdated';
	text: string;
}

export interface Conversion {
	json: unknown;
	notes: Note[];
	/** The converted workflows, out of any list or wrapper. */
	workflows: JsonRecord[];
}

/** Whether the order in which branches run can matter. */
function hasForks({ wires }: Canvas): boolean {
	const main = wires.filter(({ kind }) => kind === 'main');
	const outputs = new Set(main.map(({ from }) => from));
	return outputs.size < main.length || main.some(({ input }) => input > 0);
}

/** Settings that name no order mean the legacy one. A template or copied nodes have no settings yet. */
function createLoopCheck(settings: unknown, canvas: Canvas) {
	const { executionOrder, engineType = 'v1' } = recordOr(settings);
	const needsLegacyOrder = isRecord(settings) && executionOrder !== 'v1' && hasForks(canvas);
	return () => {
		if (engineType !== 'v1')
			throw new UnconvertibleError(
				"its workflow runs on an engine without loops. Set the workflow's engine to v1 first",
			);
		if (needsLegacyOrder)
			throw new UnconvertibleError(
				"a loop needs the execution order v1, which would change the order of this workflow's branches. Switch to it in the workflow's settings first",
			);
	};
}

/** A group on the canvas must hold the nodes that were added to one of its own, and none that is gone. */
function updateGroups(
	groups: JsonRecord[],
	canvas: Canvas,
	added: Map<string, readonly string[]>,
): JsonRecord[] {
	const idOf = (name: string) => canvas.node(name)?.id;
	return groups.map((group) => {
		const ids = isList(group.nodeIds) ? group.nodeIds : [];
		const newIds = [...added].flatMap(([owner, names]) =>
			ids.includes(idOf(owner)) ? names.map(idOf) : [],
		);
		return {
			...group,
			nodeIds: [...ids, ...newIds].filter(
				(id) => id && canvas.nodes.some((node) => node.id === id),
			),
		};
	});
}

function notesOnPasting({ nodes }: Canvas, converted: ConvertedAgent[]): string[] {
	const notes = nodes
		.filter(({ type }) => type.endsWith('.formTrigger'))
		.map(
			({ name }) =>
				`n8n gives a pasted form a new address. To keep the old one, copy and delete all but '${name}', and connect it again afterwards.`,
		);
	const order =
		"A loop needs 'Execution Logic' on v1 in the workflow's settings. Only old workflows have another.";
	return converted.some(({ appender }) => appender) ? [...notes, order] : notes;
}

function reasonForLeaving(error: unknown): string {
	if (!(error instanceof UnconvertibleError)) throw error;
	return `Left as it is, because ${error.message}.`;
}

function upgradeNodes(canvas: Canvas, notes: Note[]): UpgradedNode[] {
	return canvas.nodes.filter(isOutdated).flatMap(({ name: node }) => {
		try {
			const result = upgradeNode(canvas, node);
			const names = result.functionNodes.map((name) => `'${name}'`).join(', ');
			const text = names
				? `Now version 3, with a Function node for each tool: ${names}.`
				: 'Now version 3.';
			notes.push({ node, outcome: 'upgraded', text });
			notes.push(...result.notes.map((each) => ({ node, text: each })));
			return result;
		} catch (error) {
			notes.push({ node, outcome: 'outdated', text: reasonForLeaving(error) });
			return [];
		}
	});
}

function convertAgents(canvas: Canvas, checkLoop: () => void, notes: Note[]): ConvertedAgent[] {
	const agents = canvas.nodes.filter((node) => isLangChain(node, 'agent'));
	return agents.flatMap((agent) => {
		const node = agent.name;
		try {
			const result = convertAgent(canvas, agent, checkLoop);
			const text = result.appender
				? `Now Tool Calling, in a loop with '${result.appender}'.`
				: 'Now Generation, as it has no tools.';
			notes.push({ node, outcome: 'converted', text });
			notes.push(...result.notes.map((each) => ({ node, text: each })));
			return result;
		} catch (error) {
			notes.push({ node, outcome: 'left', text: reasonForLeaving(error) });
			return [];
		}
	});
}

function convertWorkflow(workflow: JsonRecord): { json: JsonRecord; notes: Note[] } {
	const canvas = new Canvas(workflow);
	const settings = recordOr(workflow.settings);
	const checkLoop = createLoopCheck(workflow.settings, canvas);
	const notes: Note[] = [];
	const upgraded = upgradeNodes(canvas, notes);
	const converted = convertAgents(canvas, checkLoop, notes);
	if (notes.length === 0)
		notes.push({ text: 'It has no AI Agent and no node of an older version, so nothing changed.' });
	if (converted.length + upgraded.length === 0) return { json: workflow, notes };

	layOutUpgraded(canvas, upgraded);
	layOutAppenders(canvas, converted);
	const added = new Map([
		...upgraded.map(({ name, functionNodes }) => [name, functionNodes] as const),
		...converted.map(({ name, appender }) => [name, appender ? [appender] : []] as const),
	]);
	const json = { ...workflow, ...canvas.toJson() };
	if (isList(workflow.nodeGroups))
		json.nodeGroups = updateGroups(recordsIn(workflow.nodeGroups), canvas, added);
	// Copied nodes have no settings. They get those of the workflow that they are pasted into.
	const isWholeWorkflow = 'settings' in workflow || 'name' in workflow;
	if (
		isWholeWorkflow &&
		settings.executionOrder !== 'v1' &&
		converted.some(({ appender }) => appender)
	) {
		json.settings = { ...settings, executionOrder: 'v1' };
		notes.push({
			text: "The workflow's execution order is now v1, which a loop needs. Branches then run from top to bottom, each to its end.",
		});
	}
	if (!isWholeWorkflow) notes.push(...notesOnPasting(canvas, converted).map((text) => ({ text })));
	return { json, notes };
}

const EXPORT_ADVICE =
	"In n8n, open the workflow and choose 'Download' in its menu, or select all its nodes and copy them.";

/** A template's wrapper has a list named `nodes` too, of the kinds of node that it uses. */
const WORKFLOW_WRAPPERS = ['workflow', 'data', 'template', 'workflows'];

function checkNodes(nodes: unknown[]): void {
	const names = new Set<unknown>();
	for (const [index, node] of nodes.entries()) {
		const { name, type } = recordOr(node);
		if (typeof name !== 'string' || typeof type !== 'string')
			throw new Problem(
				`Node number ${index + 1} of this workflow has no name or no type`,
				EXPORT_ADVICE,
			);
		if (names.has(name))
			throw new Problem(
				`Two nodes are named '${name}', so their wires cannot be told apart`,
				'Rename one of them.',
			);
		names.add(name);
	}
}

const MAX_WRAPPER_DEPTH = 5;

/** Completes "This is not an n8n workflow: it …". */
function describeNonWorkflow(input: unknown): string {
	const [first] = [input].flat();
	if ('typeVersion' in recordOr(first)) return 'holds nodes without their wires';
	return first === undefined ? 'is an empty list' : "has no list named 'nodes'";
}

export function convert(input: unknown): Conversion {
	const results: Array<ReturnType<typeof convertWorkflow>> = [];
	const visit = (value: unknown, depth: number): unknown => {
		if (depth >= MAX_WRAPPER_DEPTH) return value;
		if (isList(value)) return value.map((each) => visit(each, depth + 1));
		if (!isRecord(value)) return value;
		const wrapper =
			!isRecord(value.connections) &&
			WORKFLOW_WRAPPERS.find((key) => isRecord(value[key]) || isList(value[key]));
		if (wrapper) return { ...value, [wrapper]: visit(value[wrapper], depth + 1) };
		if (!isList(value.nodes)) return value;
		checkNodes(value.nodes);
		const result = convertWorkflow(value);
		results.push(result);
		return result.json;
	};
	const json = visit(input, 0);
	if (results.length === 0)
		throw new Problem(
			`This is not an n8n workflow: it ${describeNonWorkflow(input)}`,
			EXPORT_ADVICE,
		);
	const notes = results.flatMap(({ json: { name }, notes: ownNotes }, index) =>
		results.length === 1
			? ownNotes
			: ownNotes.map((note) => ({ workflow: readText(name) || `Number ${index + 1}`, ...note })),
	);
	return { json, notes, workflows: results.map((result) => result.json) };
}
