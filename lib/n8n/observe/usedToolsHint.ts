// The editor opens on a node's last run, which is the answer, and says there that no tool was used.
// Only a tool run that never happened could stop it, so this puts the facts beside it.
import type { Listener } from '../../agent/listener';
import { findOverlookedToolRuns, type ToolRuns } from '../../engine/toolRuns';
import { showHint } from '../hints';
import type { NodeRun } from '../host/NodeRun';

const describeRuns = ({ name, count }: ToolRuns) =>
	`'${name}' ran ${count === 1 ? 'once' : `${count} times`}`;

export function usedToolsHintListener({ context, parameters }: NodeRun): Listener {
	let isChecked = false;
	return {
		itemEnded({ outcome }) {
			if (isChecked || 'failure' in outcome) return;
			isChecked = true;
			const tools = findOverlookedToolRuns(context, parameters.node.name);
			if (tools.length === 0) return;
			const facts = tools.map(describeRuns).join(', ');
			const hint = `Tools were used before this answer: ${facts}. Each turn is a run of its own, and n8n's note looks only at this one.`;
			showHint(context, hint, 'info');
		},
	};
}
