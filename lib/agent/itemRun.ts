import { advance, type StateEvent } from './advance';
import { threadOf, type ItemState, type WorkflowItem } from './state';

/** One input item on its way. */
export interface ItemRun {
	readonly index: number;
	/** The item as it first came in, paired with where it came from. */
	readonly input: WorkflowItem;
	/** Its place in the input of the latest run that it was part of. */
	readonly position: number;
	/** The items of one lane share a history, so each waits until the one before it has ended. */
	readonly lane?: string;
	/** Its state, under the name that ledgers are saved with. */
	readonly progress: ItemState;
}

export const newItemRuns = (inputs: readonly WorkflowItem[], firstIndex = 0): ItemRun[] =>
	inputs.map((input, position) => ({
		index: firstIndex + position,
		input,
		position,
		progress: { at: 'new' },
	}));

export function laneOf(state: ItemState): string | undefined {
	const { conversationId, memory } = threadOf(state) ?? {};
	const history = conversationId ?? memory?.session;
	return history && `lane ${history}`;
}

export const isFinished = ({ progress }: ItemRun): boolean =>
	progress.at === 'done' || progress.at === 'failed';

/** Moves an item on in place, since the ledger holds it. */
export function applyEvent(itemRun: ItemRun, event: StateEvent): void {
	const progress = advance(itemRun.progress, event);
	Object.assign(itemRun, { progress });
	if (event.kind === 'opened') Object.assign(itemRun, { lane: laneOf(progress) });
}
