import { tryParseJson } from '../input/json';
import { locatorId, readText, recordOr, recordsIn, type JsonRecord } from '../input/values';
import { savedNodesOf } from './internals';

/** n8n sleeps through a shorter Wait without pausing the execution (Wait.node.ts). */
const PAUSES_FROM_SECONDS = 65;

function isShortWait({ typeVersion, parameters }: JsonRecord): boolean {
	const defaultUnit = Number(typeVersion) > 1 ? 'seconds' : 'hours';
	const { resume = 'timeInterval', unit = defaultUnit, amount = 5 } = recordOr(parameters);
	return resume === 'timeInterval' && unit === 'seconds' && Number(amount) < PAUSES_FROM_SECONDS;
}

/** The nodes of the sub-workflow that a node calls, or `undefined` where they cannot be seen. */
async function nodesCalledBy(parameters: JsonRecord, seen: Set<string>): Promise<unknown> {
	const { source = 'database', workflowId, workflowJson } = parameters;
	if (source === 'parameter') return recordOr(tryParseJson(readText(workflowJson))).nodes;
	const id = locatorId(workflowId);
	if (source !== 'database' || id.startsWith('=')) return undefined;
	if (seen.has(id)) return [];
	seen.add(id);
	return await savedNodesOf(id);
}

/** Only under the engine can a tool pause the execution. */
export async function mayWait(node: JsonRecord, seen = new Set<string>()): Promise<boolean> {
	const type = readText(node.type);
	const parameters = recordOr(node.parameters);
	if (node.disabled === true) return false;
	if (type.endsWith('.wait')) return !isShortWait(node);
	if (!/\.(executeWorkflow|toolWorkflow)$/.test(type)) {
		const asksPerson = /\.(form|chat|chatTool)$|HitlTool$/.test(type);
		return asksPerson || /AndWait$|^=/.test(readText(parameters.operation));
	}
	const inner = await nodesCalledBy(parameters, seen);
	for (const each of recordsIn(inner)) if (await mayWait(each, seen)) return true;
	return inner === undefined;
}
