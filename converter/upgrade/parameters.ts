// An older model node's parameters, as version 3 needs them to do the same.
import { isRecord, recordOr, withoutUnset, type JsonRecord } from '../../lib/input/values';
import { isExpression, parametersOf, versionOf, type Canvas, type CanvasNode } from '../Canvas';
import { FUNCTION_GENERATOR, GENERATION_TOOL, isOwn, TOOL_CALLING } from '../ownNodes';

const CHAT_INPUT = '={{ $json.chatInput }}';

interface KeptDefault {
	option: string;
	label: string;
	value: boolean | number;
	/** Where this is false, the option would change nothing. */
	matters?: (options: JsonRecord, node: CanvasNode) => boolean;
}

/** The defaults of version 1 that an option can keep: see lib/input/versionDefaults.ts. */
const VERSION_1_DEFAULTS: KeptDefault[] = [
	{
		option: 'messageIsItems',
		label: 'Message Is a List of Messages',
		value: true,
		matters: (_options, node) =>
			typeof messageOf(node) !== 'string' || isExpression(messageOf(node)),
	},
	{ option: 'includeMessages', label: 'Include Messages', value: true },
	{
		option: 'instructionsEachTurn',
		label: 'Read Instructions on Every Turn',
		value: true,
		matters: (_options, node) => isExpression(parametersOf(node).instructions),
	},
	{
		option: 'addOutput',
		label: 'Add Output Field',
		value: false,
		matters: ({ resultFields }) => resultFields !== 'output' && resultFields !== 'data',
	},
	{
		option: 'attachFiles',
		label: 'Attach Input Files',
		value: false,
		matters: ({ fileKinds }) => fileKinds === undefined,
	},
	{
		option: 'shapeRetries',
		label: 'Structured Output Retries',
		value: 0,
		matters: ({ structuredOutput }) => isRecord(structuredOutput),
	},
];

function messageOf(node: CanvasNode): unknown {
	return parametersOf(node).message ?? CHAT_INPUT;
}

function defaultsToKeep(node: CanvasNode): KeptDefault[] {
	if (versionOf(node) >= 2) return [];
	const options = recordOr(parametersOf(node).options);
	return VERSION_1_DEFAULTS.filter(
		({ option, matters }) => options[option] === undefined && (matters?.(options, node) ?? true),
	);
}

/** Version 3 offers the tools of a Function Generator before it, unless it is told not to. */
function wouldTakeInputTools(canvas: Canvas, node: CanvasNode): boolean {
	const isSet = recordOr(parametersOf(node).options).toolsFromInput !== undefined;
	if (isSet || !isOwn(node, TOOL_CALLING)) return false;
	return canvas.nodes
		.filter((each) => isOwn(each, FUNCTION_GENERATOR))
		.some((generator) =>
			canvas
				.nodesAlong(canvas.wiresFrom(generator.name), ({ disabled }) => !disabled)
				.some(({ name }) => name === node.name),
		);
}

export function upgradeParameters(
	canvas: Canvas,
	node: CanvasNode,
): { parameters: JsonRecord; notes: string[] } {
	const old = parametersOf(node);
	const kept = defaultsToKeep(node);
	const options = {
		...recordOr(old.options),
		...Object.fromEntries(kept.map(({ option, value }) => [option, value])),
		...(wouldTakeInputTools(canvas, node) && { toolsFromInput: false }),
	};
	const parameters = withoutUnset({
		...old,
		// As a tool, version 3 has another default.
		message: isOwn(node, GENERATION_TOOL) ? messageOf(node) : old.message,
		functions: undefined,
		state: old.state === 'memoryNode' ? undefined : old.state,
		options,
	});
	const labels = kept.map(({ label }) => `'${label}'`).join(', ');
	const note = `These options keep the ways of version 1: ${labels}. Remove those that you do not need, above all if strangers can reach the workflow.`;
	return { parameters, notes: kept.length > 0 ? [note] : [] };
}
