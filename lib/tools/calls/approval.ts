import { isRecord, readText, recordOr } from '../../input/values';

const YES = new Set(['true', 'yes', 'approve', 'approved']);

/**
 * A row's verdicts: its own, and those where n8n's approval forms and webhooks put them. `args` is
 * never read, because the model writes it.
 */
function verdictsIn(row: unknown): unknown[] {
	if (!isRecord(row)) return [row];
	if (row.error) return [false];
	return [row, row.data, row.body, row.query]
		.map(recordOr)
		.flatMap((fields) => [fields.approved, fields.approve])
		.filter((verdict) => verdict !== undefined);
}

/** True only if there are rows, and each of them says yes and nothing else. */
export function isExplicitYes(rows: readonly unknown[]): boolean {
	const saysYes = (verdicts: unknown[]) =>
		verdicts.length > 0 &&
		verdicts.every((verdict) => YES.has(readText(verdict).trim().toLowerCase()));
	return rows.length > 0 && rows.map(verdictsIn).every(saysYes);
}
