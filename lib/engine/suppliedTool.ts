import type { JsonRecord } from '../input/values';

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
