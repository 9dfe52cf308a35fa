import type { INodeInputConfiguration } from 'n8n-workflow';

interface InputParameters {
	authentication?: string;
	state?: string;
	options?: { fallbackModel?: unknown };
}

/**
 * A model node's inputs. The editor runs this function's source as an expression, so it must use
 * nothing from outside itself.
 */
export function modelNodeInputs(
	parameters: InputParameters,
	version: number,
	hasTools: boolean,
): INodeInputConfiguration[] {
	const fallback = (parameters.options || {}).fallbackModel;
	const hasModel = parameters.authentication === 'modelNode';
	const inputs: INodeInputConfiguration[] = [{ type: 'main' }];
	if (hasModel)
		inputs.push({
			type: 'ai_languageModel',
			displayName: 'Model',
			required: true,
			maxConnections: 1,
		});
	if (hasModel && fallback !== undefined && fallback !== false)
		inputs.push({ type: 'ai_languageModel', displayName: 'Backup', maxConnections: 1 });
	if (version >= 3 || parameters.state === 'memoryNode')
		inputs.push({ type: 'ai_memory', displayName: 'Memory', maxConnections: 1 });
	if (hasTools) inputs.push({ type: 'ai_tool', displayName: 'Tools' });
	return inputs;
}

export const inputsExpression = (hasTools: boolean) =>
	`={{ (${modelNodeInputs.toString()})($parameter, $nodeVersion, ${hasTools}) }}` as const;
