import { decodeText, guessedEncoding } from '../../input/decode';
import { stripCodeFence } from '../../input/json';
import { messageOf, Problem } from '../../input/problem';
import { isBlank, type JsonRecord } from '../../input/values';
import { kindOf } from '../files';
import { CONTENT_COLUMNS, hasColumn, ROLE_COLUMNS } from './entry';

const DELIMITERS = [',', ';', '\t', '|'];
/** Spreadsheets often have a title or notes above the header. */
const MAX_LINES_ABOVE = 20;

function isHeader(line: string, delimiter: string): boolean {
	const row = Object.fromEntries(
		line.split(delimiter).map((name) => [name.replace(/["']/g, ''), '']),
	);
	return hasColumn(row, [...ROLE_COLUMNS, 'type']) && hasColumn(row, CONTENT_COLUMNS);
}

async function readTable(text: string, fileName: string): Promise<JsonRecord[]> {
	const lines = text.split(/(?<=\n|\r(?!\n))/, MAX_LINES_ABOVE);
	const above = lines.findIndex((line) => DELIMITERS.some((each) => isHeader(line, each)));
	const delimiter = DELIMITERS.find((each) => isHeader(lines[above] ?? '', each));
	if (!delimiter) {
		throw new Problem(
			`The file '${fileName}' is neither JSON nor a table with the columns 'role' and 'content'`,
			'Name the columns role and content in its first row, or save the history as JSON.',
		);
	}
	const { parse } = await import('csv-parse/sync');
	try {
		return parse<JsonRecord>(text.replace(/\r\n?/g, '\n'), {
			delimiter,
			from_line: above + 1,
			columns: true,
			trim: true,
			relax_quotes: true,
			relax_column_count_less: true,
			skip_empty_lines: true,
			skip_records_with_empty_values: true,
		});
	} catch (error) {
		throw new Problem(
			`The table in '${fileName}' cannot be read: ${messageOf(error).slice(0, 200)}`,
			`Put double quotes around each cell that holds a line break or the separator, or save the file again from a spreadsheet.`,
		);
	}
}

/** What a JSON, JSON Lines or CSV file holds, in a form that `readHistory` takes. */
export async function historyInFile(file: {
	bytes: Buffer;
	fileName: string;
	mimeType: string;
}): Promise<{ value: unknown; warnings: string[] }> {
	const { bytes, fileName, mimeType } = file;
	if (kindOf(mimeType) !== 'text') {
		throw new Problem(
			`A history cannot be read from the file '${fileName}' (${mimeType})`,
			"Use a JSON or CSV file. For a spreadsheet, put an Extract from File node first and set 'History From' to 'All Input Items'.",
		);
	}
	const { text, encoding, guessed } = await decodeText(bytes);
	if (isBlank(text))
		throw new Problem(`The file '${fileName}' is empty`, 'Check the node that made it.');
	const inner = stripCodeFence(text);
	const isJson = /^"?\s*[[{]/.test(inner);
	return {
		value: isJson ? text : await readTable(inner === text.trim() ? text : inner, fileName),
		warnings: guessed ? [guessedEncoding(fileName, encoding)] : [],
	};
}
