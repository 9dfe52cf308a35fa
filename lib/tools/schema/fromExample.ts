import { isList, isRecord, valuesByName, type JsonRecord } from '../../input/values';

/** The schema that all of `values` fit. A field that one of them lacks, or leaves null, is optional. */
function schemaOfAll(values: unknown[], noItems: JsonRecord): JsonRecord {
	const records = values.filter(isRecord);
	const lists = values.filter(isList);
	const plain = values.filter((value) => typeof value !== 'object').map((value) => typeof value);
	const options: JsonRecord[] = [...new Set(plain)].map((type) => ({ type }));
	if (lists.length > 0) {
		const items = lists.flat();
		options.push({
			type: 'array',
			items: items.length > 0 ? schemaOfAll(items, noItems) : noItems,
		});
	}
	if (records.length > 0) {
		const fields = valuesByName(records.flatMap(Object.entries<unknown>));
		const given = fields.map(([name, all]) => [name, all.filter((v) => v !== null)] as const);
		options.push({
			type: 'object',
			properties: Object.fromEntries(
				given.map(([name, each]) => [name, schemaOfAll(each, noItems)]),
			),
			required: given.filter(([, each]) => each.length === records.length).map(([name]) => name),
		});
	}
	return options.length > 1 ? { anyOf: options } : (options[0] ?? { type: 'string' });
}

/** An empty list stands for a list of text, or with `anyItems` for any list. */
export const schemaFromExample = (example: unknown, anyItems = false): JsonRecord =>
	schemaOfAll([example], anyItems ? {} : { type: 'string' });
