// This package's nodes, as a saved workflow has them.
import type { CanvasNode } from './Canvas';

const PACKAGE = 'n8n-nodes-responses-loop';
/** n8n's name for the package when it is loaded from the folder of custom nodes. */
const CUSTOM_PACKAGE = 'CUSTOM';

export const TOOL_CALLING = 'responsesToolCalling';
export const GENERATION = 'responsesGeneration';
export const GENERATION_TOOL = 'responsesGenerationTool';
export const FUNCTION = 'responsesFunction';
export const APPENDER = 'messageAppender';
export const RESULT_GENERATOR = 'functionResultGenerator';
export const FUNCTION_GENERATOR = 'functionGenerator';

export const MODEL_NODE_VERSION = 3;
export const APPENDER_VERSION = 2;

/** Tool Calling's outputs in version 3, after Done. */
export const WAITING_OUTPUT = 1;
export const CALLS_OUTPUT = 2;
export const ERROR_OUTPUT = 3;

export const ownType = (name: string): string => `${PACKAGE}.${name}`;

export const isOwn = (node: CanvasNode | undefined, ...names: string[]): boolean =>
	names.some((name) => node?.type === ownType(name) || node?.type === `${CUSTOM_PACKAGE}.${name}`);
