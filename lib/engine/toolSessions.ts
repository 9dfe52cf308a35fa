import type { IExecuteFunctions } from 'n8n-workflow';

import { afterExecution, perExecution } from './execution';
import type { SuppliedTools } from './supplyTool';

/** For each item's loop, its sessions by sub-node. Items share none, since a session can hold state. */
type Sessions = Map<object, Map<string, SuppliedTools>>;

const allSessions = perExecution((context): Sessions => {
	const sessions: Sessions = new Map();
	afterExecution(context, () =>
		Promise.all([...sessions.keys()].map((owner) => closeSessions(context, owner))),
	);
	return sessions;
});

export function sessionsOf(context: IExecuteFunctions, owner: object): Map<string, SuppliedTools> {
	const sessions = allSessions(context);
	const byNode = sessions.get(owner) ?? new Map<string, SuppliedTools>();
	sessions.set(owner, byNode);
	return byNode;
}

export async function closeSessions(context: IExecuteFunctions, owner: object): Promise<void> {
	const sessions = allSessions(context);
	const open = [...(sessions.get(owner)?.values() ?? [])];
	sessions.delete(owner);
	await Promise.all(open.map(({ close }) => close()));
}
