// When a model node's fields show: with a credential, or with a chat model sub-node.
import type { INodeProperties } from 'n8n-workflow';

export const USES_MODEL_SUB_NODE = { '/authentication': ['modelNode'] };

export const onlyWithCredential = { displayOptions: { hide: USES_MODEL_SUB_NODE } };

/** n8n gives a node no sub-node connectors when it makes an agent's tool of it. */
export const hiddenInToolVariant = { displayOptions: { hide: { '@tool': [true] } } };

/**
 * The variants of an option that only the Responses API has. n8n silently drops the value of a hidden
 * field. So with a model sub-node the option shows for as long as it is set: the node can then refuse
 * it by name, and the user can remove it.
 */
export function forResponsesOnly(option: INodeProperties): INodeProperties[] {
	const exists = [{ _cnd: { exists: true as const } }];
	const whileSet = { show: { ...USES_MODEL_SUB_NODE, [`/options.${option.name}`]: exists } };
	// When n8n picks the values to keep, it sees no collections, so `whileSet` does not match there.
	const whilePickingValues = { show: USES_MODEL_SUB_NODE, hide: { '/options': exists } };
	return [onlyWithCredential.displayOptions, whileSet, whilePickingValues].map(
		(displayOptions) => ({ ...option, displayOptions }),
	);
}
