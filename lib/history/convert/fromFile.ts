import { decodeText } from '../../input/decode';
import { stripCodeFence } from '../../input/json';
import { messageOf, Problem } from '../../input/problem';
import { isBlank, type JsonRecord } from '../../input/values';
import { fileKindOf } from '../files';
import { emptyFile, type LoadedFile } from '../../input/fileType';
import { CONTENT_COLUMNS } from './columns';
import { isOneOf, plainName, quoted } from './entry';
import { isHeader } from './header';
import type { NamedFields } from './namedFields';
import { looksLikeJson, parseText } from './parseText';
import { readTranscript } from './transcript';

const DELIMITERS = [',', ';', '\t', '|'];
/** Spreadsheets often have a title or notes above the header. */
const MAX_LINES_ABOVE = 20;
const MAX_HEADER_LENGTH = 10_000;

interface Header {
	line: number;
	delimiter: string;
}

function findHeader(text: string, named: string[]): Header | undefined {
	const isNamed = (cells: string[]) =>
		cells.length > 1 && cells.some((cell) => named.includes(plainName(cell)));
	for (const [index, line] of text.split('\n', MAX_LINES_ABOVE).entries()) {
		if (line.length > MAX_HEADER_LENGTH) continue;
		const delimiter = DELIMITERS.find(
			(each) => isNamed(line.split(each)) || isHeader(line.split(each)),
		);
		if (delimiter) return { line: index + 1, delimiter };
	}
	return undefined;
}

async function readRows(text: string, { line, delimiter }: Header, fileName: string) {
	const { parse } = await import('csv-parse/sync');
	// A title may hold a lone quote, so the parser gets blank lines in its place.
	const above = text.split('\n', line - 1);
	const table =
		'\n'.repeat(above.length) + text.slice(above.join('\n').length + Math.min(above.length, 1));
	let width: number | undefined;
	try {
		return parse(table, {
			delimiter,
			trim: true,
			relax_quotes: true,
			relax_column_count: true,
			skip_empty_lines: true,
			on_record(cells: string[], { lines }) {
				width ??= cells.findLastIndex(Boolean) + 1 || undefined;
				if (!cells.slice(width).some(Boolean)) return cells.some(Boolean) ? cells : undefined;
				throw new Error(`line ${lines} has more cells than the header has names`);
			},
		});
	} catch (error) {
		throw new Problem(
			`The table in '${fileName}' cannot be read: ${messageOf(error).slice(0, 200)}`,
			'Put double quotes around each cell that holds a line break or the separator, or save the file again from a spreadsheet.',
		);
	}
}

async function readTable(text: string, header: Header, fileName: string): Promise<JsonRecord[]> {
	const [names = [], ...rows] = await readRows(text, header, fileName);
	const plain = names.map(plainName);
	const twice = names.find(
		(name, at) =>
			isOneOf(name, ['role', ...CONTENT_COLUMNS]) && plain.indexOf(plainName(name)) < at,
	);
	if (twice !== undefined) {
		throw new Problem(
			`The table in '${fileName}' has two columns named ${quoted(twice)}`,
			'Rename or remove one of them.',
		);
	}
	// Files that were joined repeat their header, and Markdown rules it off.
	const isFiller = (row: string[]) =>
		row.every((cell, at) => plainName(cell) === plain[at]) ||
		row.every((cell) => /^(:?-{3,}:?)?$/.test(cell));
	const records = rows
		.filter((row) => !isFiller(row))
		.map((row) => Object.fromEntries(names.map((name, at) => [name, row[at]])));
	if (records.length > 0) return records;
	throw new Problem(`The table in '${fileName}' has no rows`, 'Check the export that made it.');
}

async function readContents(
	text: string,
	fileName: string,
	named: string[],
): Promise<{ value: unknown; warning?: string }> {
	const inner = stripCodeFence(text);
	const table = (inner === text.trim() ? text : inner).replace(/\r\n?/g, '\n');
	if (looksLikeJson(text)) {
		try {
			return { value: parseText(text, fileName) };
		} catch (error) {
			// A table's title may start with a bracket. A line of broken JSON is no header.
			const header = findHeader(table, named);
			if (!header || /[[\]{}]|":/.test(table.split('\n', header.line).at(-1) ?? '')) throw error;
		}
	}
	const transcript = readTranscript(table, fileName);
	if (transcript) return transcript;
	const header = findHeader(table, named);
	if (header) return { value: await readTable(table, header, fileName) };
	throw new Problem(
		`The file '${fileName}' is neither JSON nor a table with the columns 'role' and 'content'`,
		`Its first line is: ${table.trim().split('\n', 1)[0]?.slice(0, 200)}. If that names the columns, enter them in the option 'History Fields'. Else save the history as JSON.`,
	);
}

/** What a JSON, JSON Lines or CSV file holds, in a form that `readChats` takes. */
export async function historyInFile(
	file: LoadedFile & { charset?: string },
	names?: NamedFields,
): Promise<{ value: unknown; warnings: string[] }> {
	const { bytes, fileName, mimeType, charset } = file;
	if (fileKindOf(mimeType) !== 'text') {
		throw new Problem(
			`A history cannot be read from the file '${fileName}' (${mimeType})`,
			"Use a JSON or CSV file. Unpack an archive first. For a spreadsheet, put an Extract from File node first and set 'History From' to 'All Input Items'.",
		);
	}
	const { text, warnings } = await decodeText(bytes, fileName, charset);
	if (isBlank(text)) throw emptyFile(fileName);
	const named = [names?.text, names?.speaker].flatMap((name) => (name ? plainName(name) : []));
	const { value, warning } = await readContents(text, fileName, named);
	return { value, warnings: warning ? [...warnings, warning] : warnings };
}
