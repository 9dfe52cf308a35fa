// The prompt cache holds a request's start up to the first change, so early text that changes costs most.
import { LRUCache } from 'lru-cache';

import type { Listener } from '../../agent/listener';
import { stringOr } from '../../input/values';
import { showHint } from '../hints';
import type { NodeRun } from '../host/NodeRun';

/** About 1,024 tokens. A provider caches nothing shorter. */
const WORTH_CACHING = 4096;

const CHANGES =
	/\$now\b|\bDateTime\.(now|local|utc)\(\)|\bDate\.now\b|\bnew Date\(\)|\brandom|\$execution\.(id|resume)|\bchatInput\b/;
/** These change once a day at most. */
const DATE_ONLY =
	/\.(toISODate|to(Locale)?DateString)\(|\.(year|month\w*|day|weekday\w*)\b|\.startOf\(["'](day|week|month|year)|\.(toFormat|format)\((["'])[yMdDEcLWk ,./-]+\6/;

/** How much follows the first expression that is sure to differ in the next message. */
function afterKnownChange(raw: string, text: string): number | undefined {
	const expressions = [...raw.matchAll(/\{\{.*?\}\}/gs)];
	const found = expressions.find(([code]) => CHANGES.test(code) && !DATE_ONLY.test(code));
	// An expression before it may have given a text of any length.
	return found && (found === expressions[0] ? text : raw).length - found.index;
}

/** What each node's instructions last came to, which tells of any other expression. */
const latest = new LRUCache<string, { raw: string; text: string }>({
	maxSize: 4_000_000,
	sizeCalculation: ({ raw, text }) => raw.length + text.length,
});

function afterSeenChange(key: string, raw: string, text: string): number | undefined {
	const before = latest.get(key);
	latest.set(key, { raw, text });
	if (before?.raw !== raw || before.text === text) return undefined;
	let at = 0;
	while (before.text[at] === text[at]) at++;
	// Where the rest differs too, it is data, which no other place would make cheaper.
	const isOnlyStart =
		raw.length > WORTH_CACHING || before.text.endsWith(text.slice(-WORTH_CACHING));
	return isOnlyStart ? text.length - at : undefined;
}

function changesEarly({ context, parameters }: NodeRun, instructions: string): boolean {
	const raw = stringOr(parameters.raw('instructions'));
	if (!raw.startsWith('=') || instructions.length < WORTH_CACHING) return false;
	const key = `${context.getWorkflow().id} ${parameters.node.id}`;
	const rest = afterKnownChange(raw, instructions) ?? afterSeenChange(key, raw, instructions) ?? 0;
	return rest >= WORTH_CACHING;
}

const HINT =
	"Text near the start of 'Instructions' changes from message to message, so the provider's cache cannot serve what follows it, and each message costs more. Move what changes to the end of 'Instructions' or into 'Message'. For today's date, use {{ $today }}.";

export function cacheHintListener(nodeRun: NodeRun): Listener {
	let isShown = false;
	return {
		requestStarted({ turn, instructions }) {
			if (isShown || turn > 1 || !changesEarly(nodeRun, instructions)) return;
			isShown = true;
			showHint(nodeRun.context, HINT, 'info');
		},
	};
}
