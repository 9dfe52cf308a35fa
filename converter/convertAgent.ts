import { readText, withoutUnset } from '../lib/input/values';
import { convertParameters, kindOf, takesMemory } from './agentParameters';
import { Obstacle, parametersOf, versionOf, type Canvas, type CanvasNode } from './Canvas';
import { parserOf } from './parser';
import { isReadByName, runReaderOf } from './runReaders';

const OURS = 'n8n-nodes-responses-loop.';
const MODEL = 'ai_languageModel';

/** What converting an agent gave. Its Appender has no place yet. */
export interface Converted {
	name: string;
	appender?: string;
	notes: string[];
}

function modelsOf(canvas: Canvas, agent: CanvasNode): { model: CanvasNode; hasFallback: boolean } {
	const [model] = canvas.below(agent.name, MODEL, 0);
	if (!model)
		throw new Obstacle('no model is connected to it. Copy it together with its sub-nodes');
	if (/langchain\.lm(?!Chat)/.test(model.type))
		throw new Obstacle(`'${model.name}' is not a chat model. Connect one in its place`);
	const isOn = versionOf(agent) >= 2.1 && parametersOf(agent).needsFallback === true;
	return { model, hasFallback: isOn && canvas.below(agent.name, MODEL, 1).length > 0 };
}

/** A parser's shape is in the node now, so it goes unless something else needs it. */
function dropParsers(canvas: Canvas, parsers: CanvasNode[]): string[] {
	const isIdle = ({ name }: CanvasNode) => !canvas.wires.some(({ from }) => from === name);
	return parsers.flatMap((parser) => {
		if (!isIdle(parser) || isReadByName(canvas, parser.name)) return [];
		const models = canvas.below(parser.name, MODEL);
		canvas.remove(parser.name);
		return [
			`'${parser.name}' was removed, as the option 'Structured Output' does its work.`,
			...models.filter(isIdle).map(({ name }) => `'${name}' is no longer used. You can delete it.`),
		];
	});
}

/** Closes the loop, and moves the error output past Waiting. */
function addAppender(canvas: Canvas, agent: CanvasNode): string {
	const { name: from, id, onError } = agent;
	const name = canvas.freeName('Message Appender');
	const fields = { parameters: {}, type: `${OURS}messageAppender`, typeVersion: 1 };
	canvas.nodes.push({ ...fields, ...withoutUnset({ id: id && `${readText(id)}-appender` }), name });
	const later = canvas.cut((wire) => wire.from === from && wire.kind === 'main' && wire.output > 0);
	canvas.connect({ kind: 'main', from, output: 1, to: name, input: 0 });
	canvas.connect({ kind: 'main', from: name, output: 0, to: from, input: 0 });
	if (onError === 'continueErrorOutput')
		for (const wire of later) canvas.connect({ ...wire, output: wire.output + 1 });
	return name;
}

/** Throws an `Obstacle` before it has changed anything. `checkLoop` does so where no loop can run. */
export function convertAgent(canvas: Canvas, agent: CanvasNode, checkLoop: () => void): Converted {
	const { name } = agent;
	const kind = kindOf(agent);
	const { model, hasFallback } = modelsOf(canvas, agent);
	const hasTools = canvas.below(name, 'ai_tool').length > 0;
	const hasMemory =
		takesMemory(kind) && canvas.below(name, 'ai_memory').some(({ disabled }) => !disabled);
	const parser = parserOf(canvas, agent);
	const { parameters, notes } = convertParameters(agent, {
		model,
		hasFallback,
		hasMemory,
		hasTools,
		parser,
	});
	if (hasTools) checkLoop();
	const reader = hasTools && runReaderOf(canvas, agent);
	if (reader)
		throw new Obstacle(
			`an expression in '${reader.name}' goes by the number of the agent's run or output, and a loop has a run for each turn. Reword it without that number first`,
		);

	const type = OURS + (hasTools ? 'responsesToolCalling' : 'responsesGeneration');
	canvas.update(name, { parameters, type, typeVersion: 2 });
	// Tool Calling refuses it, and always gives an item for each that it got.
	if (hasTools && agent.alwaysOutputData) canvas.update(name, { alwaysOutputData: false });
	const unused = canvas.cut(
		(wire) =>
			wire.to === name &&
			(wire.kind === 'ai_outputParser' ||
				(wire.kind === 'ai_memory' && !hasMemory) ||
				(wire.kind === MODEL && wire.input > Number(hasFallback))),
	);
	for (const { from } of unused.filter((wire) => wire.from !== parser?.nodes[0]?.name))
		notes.push(`'${from}' was connected but not in use, so its wire is gone.`);
	notes.push(...(parser?.notes ?? []), ...dropParsers(canvas, parser?.nodes ?? []));
	return { name, appender: hasTools ? addAppender(canvas, agent) : undefined, notes };
}
