import { Problem } from '../input/problem';
import type { Branch } from './branches';
import type { LoopWiring } from './loopShape';

export interface WiringOptions {
	/** The branches on which calls are sure to be possible. */
	neededBranches: Branch[];
	hasErrorOutput: boolean;
	allowMultiInput: boolean;
	/** Whether this n8n lets the Appender close a round itself. */
	canSteer: boolean;
}

/** No Appender leads back, so no result can reach the model. */
export class NoLoopProblem extends Problem {}

/** A problem's fix names the one wire to draw or to remove. */
export type Rule = (wiring: LoopWiring, options: WiringOptions) => Problem | undefined;
