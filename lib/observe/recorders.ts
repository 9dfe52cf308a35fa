import type { Listener } from '../agent/listener';
import { logListener } from './logListener';
import { traceListener } from './trace';

/** The listeners that write into the item itself, and so work in every node of a loop. */
export const RECORDERS: readonly Listener[] = [logListener, traceListener];
