import { applyEvent, isFinished, type ItemRun } from './itemRun';
import { emit, type Listener } from './listener';

/** For Retry On Fail, and for a retry of the execution at this node. */
export function retryItem(itemRun: ItemRun, listeners: readonly Listener[]): void {
	const hadFailed = itemRun.progress.at === 'failed';
	applyEvent(itemRun, { kind: 'retried' });
	if (hadFailed) emit(listeners, 'itemRetried', { itemRun });
}

/** For an item from a saved execution, which was paused or has failed. */
export function resumeItem(itemRun: ItemRun, isRetry: boolean, listeners: readonly Listener[]) {
	applyEvent(itemRun, { kind: 'resumed', isRetry });
	if (isRetry && !isFinished(itemRun)) emit(listeners, 'itemRetried', { itemRun });
}
