import once from 'lodash/once';
import type { IExecuteFunctions } from 'n8n-workflow';

type Execute<Args extends unknown[], Output> = (
	this: IExecuteFunctions,
	...args: Args
) => Promise<Output>;

/** n8n loads every node at its start, and needs only descriptions then. The rest loads on the first run. */
export function lazyExecute<Args extends unknown[], Output>(
	load: () => Promise<{ execute: Execute<Args, Output> }>,
): Execute<Args, Output> {
	const loaded = once(load);
	return async function (...args) {
		const { execute } = await loaded();
		return await execute.apply(this, args);
	};
}
