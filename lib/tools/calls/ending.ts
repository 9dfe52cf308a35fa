import { isList, isRecord, readText, recordOr, type JsonRecord } from '../../input/values';

const inWords = (value: unknown) =>
	isList(value) && !value.some(isRecord) ? value.map(readText).join(', ') : readText(value);

/** A call that ends the loop, as a chat can show it: its one text, or else a line for each argument. */
export function endingText({ name, args }: JsonRecord): string {
	const fields = Object.entries(recordOr(args)).filter(([, value]) => inWords(value) !== '');
	const [first] = fields;
	if (!first) return readText(name);
	if (fields.length === 1 && typeof first[1] === 'string') return first[1];
	return fields.map(([field, value]) => `${field}: ${inWords(value)}`).join('\n');
}
