// A chat shows the node that ran last. This lets a node run once more, after all that follows it.
import type { IExecuteData, IExecuteFunctions } from 'n8n-workflow';

import { executionStackOf } from './internals';

interface StackFrame extends IExecuteData {
	responsesLastWord?: string;
}

/** Gives false where n8n hides its stack. */
export function queueLastWord(context: IExecuteFunctions, text: string): boolean {
	const stack = executionStackOf(context)?.nodeExecutionStack;
	const { node, data, source } = context.getExecuteData();
	const frame: StackFrame = { node, data, source, responsesLastWord: text };
	stack?.unshift(frame);
	return stack !== undefined;
}

/** The text, where this is such a run. */
export const lastWordOf = (context: IExecuteFunctions): string | undefined =>
	(context.getExecuteData() as StackFrame).responsesLastWord;
