// A lane's items take their loops one after another. If all passed the Appender on each other's turns,
// that would take quadratic time.
import isEmpty from 'lodash/isEmpty';
import sortBy from 'lodash/sortBy';

import { isFinished, type ItemRun } from '../itemRun';
import { parkedItemRuns, type LoopItems, type Loop } from './loop';

/** The item whose loop runs, and the next, which can then start in the run in which that one ends. */
const TRAVELLING_PER_LANE = 2;

export const hasParked = ({ parked }: LoopItems): boolean =>
	parked !== undefined && (parked.finished.length > 0 || !isEmpty(parked.queues));

/** Splits the loop's items into those that travel on the next turn and those that are parked. */
export function parkWaitingItems(loop: Loop): LoopItems {
	const lanes = Map.groupBy(loop.entries, (itemRun) => itemRun.lane ?? itemRun);
	const isLong =
		loop.parked ?? [...lanes.values()].some(({ length }) => length > TRAVELLING_PER_LANE);
	if (!isLong || !loop.mayPark || loop.mustUnpark) {
		const all = loop.parked
			? sortBy(loop.entries.concat(parkedItemRuns(loop)), 'index')
			: loop.entries;
		Object.assign(loop, { mustUnpark: undefined });
		return { entries: all.filter((itemRun) => loop.ridesAlong || !isFinished(itemRun)) };
	}
	// These change in place, as a copy on every turn would be quadratic again.
	const parked = (loop.parked ?? { queues: {}, finished: [] }) as {
		queues: Record<string, ItemRun[]>;
		finished: ItemRun[];
	};

	const travelling = [...lanes].flatMap(([lane, members]) => {
		if (loop.ridesAlong)
			for (const itemRun of members.filter(isFinished)) parked.finished.push(itemRun);
		const unfinished = members.filter((itemRun) => !isFinished(itemRun));
		if (typeof lane !== 'string') return unfinished;
		const queue = (parked.queues[lane] ??= []);
		for (const itemRun of unfinished.reverse()) queue.push(itemRun);
		const next = queue.splice(-TRAVELLING_PER_LANE);
		if (queue.length === 0) delete parked.queues[lane];
		return next;
	});
	// Once all have finished they travel together, so that each leaves paired with its input.
	const isOver = travelling.length === 0;
	return {
		entries: sortBy(isOver ? parked.finished : travelling, 'index'),
		parked: isOver ? undefined : parked,
	};
}
