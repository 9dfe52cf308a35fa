import { readWritten } from '../input/exactJson';
import { recordOr, type JsonRecord } from '../input/values';
import type { Checked, PreparedSchema } from './definition';
import { checkWritten } from './mendValues';

export interface OutputFormat {
	name: string;
	schema: PreparedSchema;
	/** The schema before it was made strict. */
	written: JsonRecord;
	/** The property that a list or a plain value was wrapped in, as the API takes only objects. */
	unwrap?: string;
}

export function checkOutput(text: string, { schema, unwrap }: OutputFormat): Checked {
	const fenced = /```(?:json)?\s*\n([^]*?)```/i.exec(text)?.[1] ?? '';
	const written = readWritten(text) ?? readWritten(fenced);
	if (!written) return { ok: false, error: 'it is not JSON' };
	// A number where the answer should have text is more likely a wrong answer than a slip.
	const checked = checkWritten(schema, { ...written, spelled: () => written.value });
	if (!checked.ok || unwrap === undefined) return checked;
	return { ok: true, value: recordOr(checked.value)[unwrap] };
}
