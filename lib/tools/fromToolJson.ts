import { Problem } from '../input/problem';
import type { FunctionDefinition, ToolList } from './definition';
import { prepareSchema } from './prepareSchema';
import { leftOutWarning, readToolList } from './toolList';

/**
 * The tools that can be offered. A server's list is not the user's to fix, so a bad tool is
 * only left out.
 */
export async function fromToolJson(
	value: unknown,
	label: string,
): Promise<ToolList & { warnings: string[] }> {
	const failures: Array<{ name: string; problem: Problem }> = [];
	const { functions: read, others } = readToolList(value, label, (name, problem) =>
		failures.push({ name, problem }),
	);
	const functions: FunctionDefinition[] = [];
	const warnings: string[] = [];
	for (const each of read) {
		try {
			const { name, parameters, strict } = each;
			const { warning } = await prepareSchema(parameters, { label: name, strict });
			if (warning) warnings.push(warning);
			functions.push(each);
		} catch (error) {
			if (!(error instanceof Problem)) throw error;
			failures.push({ name: each.name, problem: error });
		}
	}
	if (functions.length + others.length === 0) {
		if (failures[0]) throw failures[0].problem;
		warnings.push(`'${label}' has no tools.`);
	}
	return {
		functions,
		others,
		warnings: [...failures.map(({ name, problem }) => leftOutWarning(name, problem)), ...warnings],
	};
}
