import type { IExecuteFunctions, INodeExecutionData } from 'n8n-workflow';

import { pickUpCalls } from '../../lib/agent/loop/rounds';
import { addresseeOf, callsHandedTo } from '../../lib/engine/functionNodes';
import { noRun } from '../../lib/engine/roundMarker';
import { loopsOf } from '../../lib/engine/storedLedger';
import { Problem, withFix } from '../../lib/input/problem';
import { recordOr } from '../../lib/input/values';
import { nodeError, toFailure } from '../../lib/n8n/errors';
import { showHint } from '../../lib/n8n/hints';
import { RECORDERS } from '../../lib/observe/recorders';
import { branchKeyOf, formOf } from '../../lib/wiring/branches';

/** Tool Calling reads this node's parameters. All that is left to do here is to let its own calls through. */
export async function execute(this: IExecuteFunctions): Promise<INodeExecutionData[][] | null> {
	const { node } = this.getExecuteData();
	const items = callsHandedTo(this);
	if (items.some((item) => addresseeOf(item) === undefined)) {
		const problem = new Problem(
			`'${node.name}' got an item that is no call`,
			"Connect its input straight to 'Calls' of a Tool Calling node, and to nothing else.",
		);
		// After a throw in a continue mode, the engine would pass every item on.
		if (!this.continueOnFail()) throw nodeError(this, toFailure(problem));
		showHint(this, withFix(problem));
		return [[]];
	}

	const key = branchKeyOf(formOf(node));
	const own = items.flatMap((call, item) =>
		addresseeOf(call) === key ? [{ json: call.json, pairedItem: { item } }] : [],
	);
	if (!own[0]) return noRun(this);
	const round = recordOr(own[0].json.round);
	const loop = loopsOf(this).find((each) => each.node === round.node && each.round === round.id);
	if (loop) await pickUpCalls(loop, key, RECORDERS);
	return [own];
}
