import { isList, isRecord, readText, recordOr, type JsonRecord } from '../../input/values';

const formatArgument = (value: unknown) =>
	isList(value) && !value.some(isRecord) ? value.map(readText).join(', ') : readText(value);

/** A call that ends the loop, as a chat can show it: its one text, or else a line for each argument. */
export function endingText({ name, args }: JsonRecord): string {
	const fields = Object.entries(recordOr(args)).filter(([, value]) => formatArgument(value) !== '');
	if (fields.length === 0) return readText(name);
	const [firstValue] = fields.map(([, value]) => value);
	if (fields.length === 1 && typeof firstValue === 'string') return firstValue;
	return fields.map(([field, value]) => `${field}: ${formatArgument(value)}`).join('\n');
}
