// When a model node's fields show.
import type { IDisplayOptions, INodeProperties } from 'n8n-workflow';

const exists = [{ _cnd: { exists: true as const } }];

export const USES_MODEL_SUB_NODE = { '/authentication': ['modelNode'] };

export const onlyWithCredential = { displayOptions: { hide: USES_MODEL_SUB_NODE } };

export const beforeVersion3 = { displayOptions: { show: { '@version': [1, 2] } } };
export const fromVersion3 = { displayOptions: { hide: { '@version': [1, 2] } } };

/** n8n gives a node no sub-node connectors when it makes an agent's tool of it. */
export const hiddenInToolVariant = { displayOptions: { hide: { '@tool': [true] } } };

/**
 * The variants of an option that only the Responses API has. n8n silently drops the value of a hidden
 * field. So with a model sub-node the option shows for as long as it is set: the node can then refuse
 * it by name, and the user can remove it.
 */
export function forResponsesOnly(option: INodeProperties): INodeProperties[] {
	const whileSet = { show: { ...USES_MODEL_SUB_NODE, [`/options.${option.name}`]: exists } };
	// When n8n picks the values to keep, it sees no collections, so `whileSet` does not match there.
	const whilePickingValues = { show: USES_MODEL_SUB_NODE, hide: { '/options': exists } };
	return [onlyWithCredential.displayOptions, whileSet, whilePickingValues].map(
		(displayOptions) => ({ ...option, displayOptions }),
	);
}

/**
 * The variants of an option that 'Add Option' lists only where `condition` holds. Once it is set it shows
 * anyway, and keeps its value, in the same way as above.
 */
export function listedOnlyIf(
	option: INodeProperties,
	condition: IDisplayOptions['show'],
): INodeProperties[] {
	const { show, hide } = option.displayOptions ?? {};
	const isSet = { [`/options.${option.name}`]: exists };
	const variants: IDisplayOptions[] = [
		{ show: { ...show, ...condition, '/options': exists }, hide: { ...hide, ...isSet } },
		{ show: { ...show, ...isSet }, hide },
		{ show, hide: { ...hide, '/options': exists } },
	];
	return variants.map((displayOptions) => ({ ...option, displayOptions }));
}

export const optionIsSet = (name: string) => ({ [`/options.${name}`]: exists });
