import { readText, withoutUnset } from '../lib/input/values';
import { convertParameters, agentTypeOf, takesMemory } from './agentParameters';
import {
	UnconvertibleError,
	parametersOf,
	versionOf,
	type Canvas,
	type CanvasNode,
} from './Canvas';
import {
	APPENDER,
	APPENDER_VERSION,
	ERROR_OUTPUT,
	GENERATION,
	MODEL_NODE_VERSION,
	ownType,
	TOOL_CALLING,
	WAITING_OUTPUT,
} from './ownNodes';
import { readOutputParser } from './parser';
import { isReadByName, findRunIndexReader } from './runReaders';

const MODEL_CONNECTOR = 'ai_languageModel';

/** What converting an agent gave. Its Appender has no position yet. */
export interface ConvertedAgent {
	name: string;
	appender?: string;
	notes: string[];
}

function findModels(
	canvas: Canvas,
	agent: CanvasNode,
): { model: CanvasNode; hasFallback: boolean } {
	const [model] = canvas.subNodesOf(agent.name, MODEL_CONNECTOR, 0);
	if (!model)
		throw new UnconvertibleError(
			'no model is connected to it. Copy it together with its sub-nodes',
		);
	if (/langchain\.lm(?!Chat)/.test(model.type))
		throw new UnconvertibleError(`'${model.name}' is not a chat model. Connect one in its place`);
	const isOn = versionOf(agent) >= 2.1 && parametersOf(agent).needsFallback === true;
	return {
		model,
		hasFallback: isOn && canvas.subNodesOf(agent.name, MODEL_CONNECTOR, 1).length > 0,
	};
}

/** A parser's schema is in the node now, so the parser is removed unless something else uses it. */
function dropParsers(canvas: Canvas, parsers: CanvasNode[]): string[] {
	const isUnused = ({ name }: CanvasNode) => !canvas.wires.some(({ from }) => from === name);
	return parsers.flatMap((parser) => {
		if (!isUnused(parser) || isReadByName(canvas, parser.name)) return [];
		const models = canvas.subNodesOf(parser.name, MODEL_CONNECTOR);
		canvas.remove(parser.name);
		return [
			`'${parser.name}' was removed, as the option 'Structured Output' does its work.`,
			...models
				.filter(isUnused)
				.map(({ name }) => `'${name}' is no longer used. You can delete it.`),
		];
	});
}

/** Closes the loop, and moves the error output past Waiting and Calls. */
function addAppender(canvas: Canvas, agent: CanvasNode): string {
	const { name: from, id, onError } = agent;
	const name = canvas.uniqueName('Message Appender');
	const fields = { parameters: {}, type: ownType(APPENDER), typeVersion: APPENDER_VERSION };
	canvas.nodes.push({ ...fields, ...withoutUnset({ id: id && `${readText(id)}-appender` }), name });
	const laterOutputs = canvas.disconnect(
		(wire) => wire.from === from && wire.kind === 'main' && wire.output > 0,
	);
	canvas.connect({ kind: 'main', from, output: WAITING_OUTPUT, to: name, input: 0 });
	canvas.connect({ kind: 'main', from: name, output: 0, to: from, input: 0 });
	if (onError === 'continueErrorOutput')
		for (const wire of laterOutputs) canvas.connect({ ...wire, output: ERROR_OUTPUT });
	return name;
}

/** Throws an `UnconvertibleError` before it has changed anything. `checkLoop` does so where no loop can run. */
export function convertAgent(
	canvas: Canvas,
	agent: CanvasNode,
	checkLoop: () => void,
): ConvertedAgent {
	const { name } = agent;
	const kind = agentTypeOf(agent);
	const { model, hasFallback } = findModels(canvas, agent);
	const hasTools = canvas.subNodesOf(name, 'ai_tool').length > 0;
	const hasMemory =
		takesMemory(kind) && canvas.subNodesOf(name, 'ai_memory').some(({ disabled }) => !disabled);
	const parser = readOutputParser(canvas, agent);
	const { parameters, notes } = convertParameters(agent, {
		model,
		hasFallback,
		hasMemory,
		hasTools,
		parser,
	});
	if (hasTools) checkLoop();
	const reader = hasTools && findRunIndexReader(canvas, agent);
	if (reader)
		throw new UnconvertibleError(
			`an expression in '${reader.name}' goes by the number of the agent's run or output, and a loop has a run for each turn. Reword it without that number first`,
		);

	const type = ownType(hasTools ? TOOL_CALLING : GENERATION);
	canvas.update(name, { parameters, type, typeVersion: MODEL_NODE_VERSION });
	// Tool Calling refuses it, and always gives an item for each that it got.
	if (hasTools && agent.alwaysOutputData) canvas.update(name, { alwaysOutputData: false });
	const unused = canvas.disconnect(
		(wire) =>
			wire.to === name &&
			(wire.kind === 'ai_outputParser' ||
				(wire.kind === 'ai_memory' && !hasMemory) ||
				(wire.kind === MODEL_CONNECTOR && wire.input > Number(hasFallback))),
	);
	for (const { from } of unused.filter((wire) => wire.from !== parser?.nodes[0]?.name))
		notes.push(`'${from}' was connected but not in use, so its wire is gone.`);
	notes.push(...(parser?.notes ?? []), ...dropParsers(canvas, parser?.nodes ?? []));
	return { name, appender: hasTools ? addAppender(canvas, agent) : undefined, notes };
}
