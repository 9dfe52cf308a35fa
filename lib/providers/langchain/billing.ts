// Reads from a server's own reply what its bill depends on. LangChain's message leaves most of that out.
import { readBilledUsage, type Usage } from '../../cost/usage';
import { readText, recordOr, recordsIn, type JsonRecord } from '../../input/values';
import type { RawResponse } from './FetchInterceptor';

export interface Billing {
	/** Overrides the usage that LangChain reports. */
	usage: Partial<Usage>;
	tier: string;
	/** A response's own output items. */
	output: JsonRecord[];
}

export function readBilling({ events }: RawResponse): Billing {
	const replies = events.map((event) => recordOr(event.response ?? event.message ?? event));
	const response = replies.findLast(({ object }) => object === 'response');
	const { usage, tier } = readBilledUsage([...replies, ...events], response !== undefined);
	const replyTier = replies.findLast(({ service_tier }) => service_tier)?.service_tier;
	return { usage, tier: readText(tier ?? replyTier), output: recordsIn(response?.output) };
}
