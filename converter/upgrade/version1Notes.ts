// What version 1 did differently, and no option can keep: see lib/input/versionDefaults.ts.
import { recordOr, recordsIn } from '../../lib/input/values';
import { parametersOf, versionOf, type Canvas, type CanvasNode } from '../Canvas';
import { isOwn, TOOL_CALLING } from '../ownNodes';

function isStreamingTrigger(node: CanvasNode): boolean {
	const { responseMode, options } = parametersOf(node);
	return (responseMode ?? recordOr(options).responseMode) === 'streaming';
}

export function notesOnVersion1(canvas: Canvas, node: CanvasNode): string[] {
	if (versionOf(node) >= 2) return [];
	const options = recordOr(parametersOf(node).options);
	const builtIn = recordOr(parametersOf(node).builtInTools);
	const mayHaveMcp = recordsIn(builtIn.mcp).length + recordsIn(builtIn.raw).length > 0;
	const changes = [
		{
			applies: options.structuredOutput,
			text: "'Structured Output' now drops the fields that it does not name, fills in defaults, and reads an empty list in an example as any list.",
		},
		{
			applies: canvas.subNodesOf(node.name, 'ai_tool').length > 0,
			text: "An attached tool now gets the item's fields with the call's arguments over them. One whose 'On Error' is set to stop now stops the workflow.",
		},
		{
			applies: options.fallbackModel,
			text: 'The fallback model now also takes over after a refused key or request.',
		},
		{
			applies:
				(mayHaveMcp || options.toolsFromInput) && 'responsesMcpApi' in recordOr(node.credentials),
			text: "An MCP token without a 'Server URL' now goes only to an address that is typed into the node. Enter that URL in the credential.",
		},
		{
			applies: options.includeInput,
			text: "'Include Input Fields' now leaves out a chat visitor's field that is named like one of the result's.",
		},
		{
			applies: isOwn(node, TOOL_CALLING) && canvas.nodes.some(isStreamingTrigger),
			text: "A streaming chat is no longer sent a tool's error.",
		},
	];
	return changes.filter(({ applies }) => applies).map(({ text }) => text);
}
