import { setImmediate } from 'node:timers/promises';

import { Problem } from '../../input/problem';
import type { FunctionDefinition } from '../definition';
import { prepareSchema } from '../prepareSchema';
import { leftOutWarning } from '../toolList';
import { budgetFor } from './budget';
import { readDocument } from './document';
import { credentialKeys } from './inputs';
import { createUniqueNamer, toName } from '../names';
import { listOperations, selectOperations, type Filter, type OpenApiOperation } from './operations';
import { Presets, type Preset } from './presets';
import { References, Unconvertible } from './references';
import { readBaseUrl } from './server';
import { toFunction, type OpenApiConversion } from './toFunction';

export interface OpenApiOptions extends Filter {
	baseUrl?: unknown;
	namePrefix?: string;
	allowSlashes?: boolean;
	strict?: boolean;
	presets?: Preset[];
	signal?: AbortSignal;
}

/** A name that the document gave is kept by its first operation. Any other is numbered if need be. */
function named(
	operations: OpenApiOperation[],
	prefix: string,
	warnings: string[],
): Array<[OpenApiOperation, string]> {
	const byId = Map.groupBy(operations, ({ id }) => id);
	const isKept = (each: OpenApiOperation) =>
		each.id === each.name && byId.get(each.id)?.[0] === each && (prefix + each.name).length <= 64;
	const giveName = createUniqueNamer(operations.filter(isKept).map(({ name }) => prefix + name));
	const names = new Map(
		operations.map((each) => [
			each,
			isKept(each) ? prefix + each.name : giveName(prefix + each.name),
		]),
	);
	for (const [id, sharing] of byId) {
		if (!id || sharing.length === 1) continue;
		const given = sharing.map((each) => `${each.title} is '${names.get(each)}'`).join(', ');
		warnings.push(
			`Several operations have the operationId '${id}', so they were numbered: ${given}.`,
		);
	}
	return [...names];
}

/** One function for each chosen operation of an OpenAPI document. */
export async function functionsFromOpenApi(
	value: unknown,
	label: string,
	options: OpenApiOptions = {},
): Promise<{ functions: FunctionDefinition[]; warnings: string[] }> {
	const baseUrl = readBaseUrl(options.baseUrl);
	const document = await readDocument(value, label);
	const warnings: string[] = [];
	const references = new References(document);
	const all = listOperations(references, warnings);
	const operations = selectOperations(all, options);
	const budget = budgetFor(operations, label);
	const secret = credentialKeys(document);
	const presets = new Presets(options.presets ?? []);
	const conversion: OpenApiConversion = {
		...options,
		references,
		baseUrl,
		secret,
		budget,
		presets,
		all,
	};

	const failures: Array<[OpenApiOperation, Problem]> = [];
	const made = named(operations, toName(options.namePrefix ?? ''), warnings).flatMap(
		([operation, name]) => {
			try {
				return { operation, ...toFunction(operation, name, conversion) };
			} catch (error) {
				if (!(error instanceof Unconvertible)) throw error;
				failures.push([operation, error]);
				return [];
			}
		},
	);

	if (made.length > 0) presets.assertAllUsed();

	// Compiling is the slow part, so it starts only when the whole is known to be within the limits.
	const functions: FunctionDefinition[] = [];
	const origins = new Set<string>();
	for (const { operation, definition, omitted } of made) {
		const { name, parameters, strict, route } = definition;
		try {
			const schema = await prepareSchema(parameters, { label: name, strict });
			// Nobody can fix another's API, so Tool Calling need not warn of it on every run.
			functions.push(schema.strict ? definition : { ...definition, strict: false });
			origins.add(new URL(route.server).origin);
			for (const each of omitted)
				warnings.push(`${operation.title}: the model is not allowed to set the ${each}.`);
		} catch (error) {
			if (!(error instanceof Problem)) throw error;
			failures.push([operation, error]);
		}
		await setImmediate(undefined, { signal: options.signal });
		budget.checkTime();
	}

	warnings.push(...failures.map(([{ title }, problem]) => leftOutWarning(title, problem)));
	if (functions.length === 0) {
		const [operation, problem] = failures[0] ?? [];
		throw new Problem(
			operation && problem
				? `No operation of '${label}' can become a function. ${operation.title}: ${problem.message}`
				: `'${label}' has no operations`,
			problem?.fix || (warnings[0] ?? "Use a document that lists requests under 'paths'."),
			{ warnings },
		);
	}
	if (origins.size > 1) {
		warnings.push(
			`The operations go to several servers, and each would get your credential: ${[...origins].join(', ')}. The option 'Base URL' sends all to one.`,
		);
	}
	return { functions, warnings };
}
