import type { JsonRecord } from '../../input/values';
import type { FunctionDefinition } from '../definition';
import { prepareSchema } from '../prepareSchema';
import { assertUniqueNames, toApiTool } from '../toolList';
import type { OfferedFunction, Toolset } from './plan';

type Places = Partial<Record<OfferedFunction['place'], FunctionDefinition[]>>;

/** Puts functions from every source, and the tools that need no definition, into one toolset. */
export async function buildToolset(
	places: Places,
	others: JsonRecord[],
	warnings: string[] = [],
): Promise<Toolset> {
	assertUniqueNames(Object.values(places).flat());
	const toolset: Toolset = { api: [], functions: new Map(), warnings: [...warnings] };
	for (const place of ['own', 'other', 'attached'] as const) {
		for (const definition of places[place] ?? []) {
			const { name, parameters, strict } = definition;
			const schema = await prepareSchema(parameters, { label: name, strict });
			toolset.functions.set(name, { definition, schema, place });
			toolset.api.push(toApiTool(definition, schema));
			// Nobody can act on this for a schema that an attached tool brought along.
			if (schema.warning && place !== 'attached') toolset.warnings.push(schema.warning);
		}
	}
	toolset.api.push(...others);
	return toolset;
}

/** A function that ends the loop or is forced must be at hand, so it is not deferred. */
export function deferTools(toolset: Toolset, forced: string): Toolset {
	const names = [...toolset.functions]
		.filter(([name, { definition }]) => name !== forced && !definition.ends_loop)
		.map(([name]) => name);
	return names.length > 0 ? { ...toolset, deferred: new Set(names) } : toolset;
}
