import { Problem } from '../input/problem';
import type { JsonRecord } from '../input/values';

/** n8n supplies tools in a way that we do not know. This is for the user, and never a tool's result. */
export class ToolsUnsupported extends Problem {
	constructor() {
		super(
			'Attached tools do not work in this version of n8n',
			'Update n8n-nodes-responses-loop, or define each tool as a function with a branch.',
		);
	}
}

/** What we use of the LangChain tools that n8n's sub-nodes supply. */
export interface SuppliedTool {
	name: string;
	description?: string;
	schema?: unknown;
	metadata?: JsonRecord;
	invoke(args: unknown, config: { signal?: AbortSignal }): Promise<unknown>;
	/** `invoke` without its check of the arguments. */
	_call?(args: unknown): Promise<unknown>;
	/** `_call` without n8n's log. */
	func?(args: unknown): Promise<unknown>;
}
