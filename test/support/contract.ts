const isParameter = (option) => 'type' in option || 'values' in option;

/** One line for each thing in `properties` that a saved workflow or credential relies on. */
function linesOf(properties, prefix) {
	return properties.flatMap(
		({ name, type, default: value, options = [], values, modes = [], displayOptions }) => {
			if (type === 'notice') return [];
			if (values) return linesOf(values, `${prefix}${name}.`);
			const { resource = [], operation = [] } = displayOptions?.show ?? {};
			const path = [prefix + name, ...resource, ...operation].join(' @');
			return [
				`${path}: ${type} = ${JSON.stringify(value)}`,
				...modes.map((mode) => `${path}: mode ${mode.name}`),
				...options.flatMap((option) =>
					isParameter(option) ? linesOf([option], `${path}.`) : `${path}: choice ${option.value}`,
				),
			];
		},
	);
}

export const nodeContract = ({ name, properties, credentials = [] }) => [
	...credentials.map((credential) => `${name}: credential ${credential.name}`),
	...linesOf(properties, `${name}.`),
];

export const credentialContract = ({ name, properties }) => linesOf(properties, `${name}.`);
