import { hash } from 'node:crypto';

import type { Log } from '../log';

/** The span of an agent, a turn or a call. It is derived, so that a nested agent can name it beforehand. */
export const spanIdOf = ({ id, retriedAt }: Log, ...part: [turn?: number, callId?: string]) =>
	hash('sha256', JSON.stringify([id, retriedAt, part])).slice(0, 16);

/** The span under which a nested agent belongs. */
export const servedSpanOf = (log: Log, turn: number, callId: string | undefined) =>
	callId === undefined ? spanIdOf(log) : spanIdOf(log, turn, callId);
