import type { ItemRun } from '../../agent/itemRun';
import { schedule } from '../../agent/schedule';
import { publishLogs } from '../observe/publish';
import { N8nHost, type NodeTools } from './N8nHost';
import type { NodeRun } from './NodeRun';
import type { Listener } from '../../agent/listener';

/** Takes the items as far as they get in this run, and then passes on the logs of those that have ended. */
export async function runAgent(
	nodeRun: NodeRun,
	itemRuns: readonly ItemRun[],
	listeners: readonly Listener[],
	readTools: (itemRun: ItemRun) => Promise<NodeTools>,
): Promise<void> {
	await schedule(new N8nHost(nodeRun, listeners, readTools), itemRuns);
	await publishLogs(nodeRun, itemRuns);
}
