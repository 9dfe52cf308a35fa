import type { Usage } from '../cost/usage';
import type { CallItem, HistoryItem } from '../history/items';

/** Lists that come out on the item, under these names. */
export const FINDINGS = ['citations', 'sources', 'search_results', 'reasoning_summaries'] as const;
export type Findings = Partial<Record<(typeof FINDINGS)[number], unknown[]>>;

/** What one response says. */
export interface ParsedResponse {
	id: string;
	text: string;
	refusal?: string;
	cutOff?: 'max_output_tokens' | 'content_filter' | 'incomplete';
	calls: CallItem[];
	output: HistoryItem[];
	usage?: Usage;
	findings: Findings;
}
