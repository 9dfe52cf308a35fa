import escape from 'lodash/escape';
import type { IExecuteFunctions } from 'n8n-workflow';

/** Shows a note above the node's output. The editor renders it as HTML, so the text is escaped. */
export function showHint(
	context: IExecuteFunctions,
	text: string,
	type: 'info' | 'warning' = 'warning',
): void {
	context.addExecutionHints({ message: escape(text), type, location: 'outputPane' });
}

const MAX_HINTS = 5;

/** Shows the first few warnings of a node whose items hold them all. */
export function showHints(context: IExecuteFunctions, warnings: ReadonlySet<string>): void {
	for (const warning of [...warnings].slice(0, MAX_HINTS)) showHint(context, warning);
	if (warnings.size > MAX_HINTS)
		showHint(context, `${warnings.size - MAX_HINTS} more are in 'warnings'.`);
}
