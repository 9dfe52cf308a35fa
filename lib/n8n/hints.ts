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
