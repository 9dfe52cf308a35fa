import type { HistoryItem } from '../../history/items';
import { isBlank, isList, isRecord, withoutUnset, type JsonRecord } from '../../input/values';
import type { RequestState } from '../requestState';

/** Objects merge, lists join, and anything else is replaced. */
export function mergeBodies(base: JsonRecord, extra: JsonRecord): JsonRecord {
	const merged = Object.entries(extra).map(([key, value]): [string, unknown] => {
		const own = Object.hasOwn(base, key) ? base[key] : undefined;
		if (isRecord(own) && isRecord(value)) return [key, mergeBodies(own, value)];
		return [key, isList(own) && isList(value) ? [...new Set([...own, ...value])] : value];
	});
	return { ...base, ...Object.fromEntries(merged) };
}

export interface RequestParts {
	model: string;
	instructions: string;
	tools: JsonRecord[];
	toolChoice?: unknown;
	include: string[];
	keepReasoning: boolean;
	background: boolean;
	storeBackground: boolean;
	fields: JsonRecord;
}

/** The same parts always give the same bytes, which is what the server's prompt cache needs. */
export function buildBody(
	requestState: RequestState,
	parts: RequestParts,
	input: HistoryItem[],
): JsonRecord {
	const { state } = requestState;
	const wantsReasoning =
		state === 'replay' && parts.keepReasoning && !requestState.withoutReasoning;
	const include = wantsReasoning
		? ['reasoning.encrypted_content', ...parts.include]
		: parts.include;
	const hasTools = parts.tools.length > 0;
	const ours = withoutUnset({
		model: parts.model,
		instructions: isBlank(parts.instructions) ? undefined : parts.instructions,
		tools: hasTools ? parts.tools : undefined,
		store: state !== 'replay' || (parts.background && parts.storeBackground),
		include: include.length > 0 ? include : undefined,
		background: parts.background || undefined,
	});
	return withoutUnset({
		...mergeBodies(ours, parts.fields),
		input,
		conversation: state === 'conversation' ? requestState.conversationId : undefined,
		previous_response_id: state === 'previousResponse' ? requestState.responseId : undefined,
		...(hasTools && parts.toolChoice !== undefined && { tool_choice: parts.toolChoice }),
	});
}
