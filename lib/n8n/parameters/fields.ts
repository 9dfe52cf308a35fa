import type { INodeProperties } from 'n8n-workflow';

type Extra = Partial<INodeProperties>;

export const when = (name: string, ...values: string[]) => ({
	displayOptions: { show: { [name]: values } },
});

export const textField = (
	displayName: string,
	name: string,
	description: string,
	extra?: Extra,
): INodeProperties => ({ displayName, name, type: 'string', default: '', description, ...extra });

export const jsonField: typeof textField = (displayName, name, description, extra) =>
	textField(displayName, name, description, { type: 'json', default: '{}', ...extra });

export const numberField = (
	displayName: string,
	name: string,
	value: number,
	description: string,
	typeOptions?: Extra['typeOptions'],
): INodeProperties => ({
	displayName,
	name,
	type: 'number',
	default: value,
	description,
	typeOptions,
});

export const switchField = (
	displayName: string,
	name: string,
	value: boolean,
	description: string,
	extra?: Extra,
): INodeProperties => ({
	displayName,
	name,
	type: 'boolean',
	default: value,
	description,
	...extra,
});

/** A drop-down, from its values and their labels. */
export const choiceField = (
	displayName: string,
	name: string,
	value: string,
	choices: Record<string, string>,
	description: string,
	extra?: Extra,
): INodeProperties => ({
	displayName,
	name,
	type: 'options',
	default: value,
	description,
	options: Object.entries(choices).map(([choice, label]) => ({ name: label, value: choice })),
	...extra,
});

/** A list of entries that each have the fields `values`. */
export const listField = (
	displayName: string,
	name: string,
	entry: string,
	values: INodeProperties[],
	extra?: Extra,
): INodeProperties => ({
	displayName,
	name,
	type: 'fixedCollection',
	placeholder: `Add ${entry}`,
	default: {},
	typeOptions: { multipleValues: true },
	options: [{ displayName: entry, name: 'values', values }],
	...extra,
});

/** For a list whose entries show only the fields marked `alwaysShown`, and those that have a value. */
export const compactList = (addOptionalFieldButtonText: string): Extra['typeOptions'] => ({
	multipleValues: true,
	sortable: true,
	hideOptionalFields: true,
	addOptionalFieldButtonText,
	fixedCollection: { itemTitle: '={{ $collection.item.value.name }}' },
});

export const alwaysShown = (property: INodeProperties): INodeProperties => ({
	...property,
	typeOptions: { ...property.typeOptions, showEvenWhenOptional: true },
});

/** The options in `first` lead the list, each with a few words on what it is for. The rest go by the alphabet. */
export function optionsField(
	options: INodeProperties[],
	first: Record<string, string> = {},
): INodeProperties {
	const leading = Object.entries(first).flatMap(([name, words]) =>
		options
			.filter((option) => option.name === name)
			.map((option) => ({ ...option, displayName: `${option.displayName} (${words})` })),
	);
	const rest = options.filter(({ name }) => !Object.hasOwn(first, name));
	return {
		displayName: 'Options',
		name: 'options',
		type: 'collection',
		placeholder: 'Add Option',
		default: {},
		options: [...leading, ...rest.toSorted((a, b) => a.displayName.localeCompare(b.displayName))],
	};
}
