import { planCall } from '../../lib/tools/calls/plan';
import { buildToolset } from '../../lib/tools/calls/toolset';
import { functionsFromOpenApi } from '../../lib/tools/openapi/fromOpenApi';
import { strictSchemaProblem, topLevelProblem } from '../stand-in/strict-schema';

/** A document's operations as Tool Calling offers them. Arguments are a value or the model's own text. */
export async function offerApi(document, options = {}) {
	const { functions, warnings } = await functionsFromOpenApi(document, 'Document', options);
	const toolset = await buildToolset({ other: JSON.parse(JSON.stringify(functions)) }, []);
	const operations = toolset.api.map((tool, index) => {
		const { name, strict, parameters } = tool;
		const problem = (strict ? strictSchemaProblem : topLevelProblem)(parameters);
		if (problem) throw new Error(`${name}: ${problem}`);
		const plan = (args) => {
			const text = typeof args === 'string' ? args : JSON.stringify(args);
			return planCall({ type: 'function_call', call_id: 'c', name, arguments: text }, toolset);
		};
		const request = (args) => {
			const { json, error } = plan(args);
			if (error) throw new Error(`${name}: ${error}`);
			return json.request;
		};
		return {
			tool,
			route: functions[index].route,
			plan,
			request,
			refusal: (args) => plan(args).error,
		};
	});
	return { operations, warnings };
}
