import {
	isRecord,
	readText,
	recordOr,
	recordsIn,
	stringOr,
	withoutUnset,
	type Frozen,
	type JsonRecord,
} from '../../input/values';
import {
	OUTPUT_TYPES,
	asHistoryItem,
	callIdOf,
	type CallItem,
	type HistoryItem,
} from '../../history/items';
import { isExplicitYes } from './approval';

/** What a tool gave for one call. */
export interface ToolResult {
	rows: unknown[];
	/** Content parts for its images and files. */
	files: JsonRecord[];
	maxCharacters?: number;
}

export const DEFAULT_MAX_CHARACTERS = 200_000;

/** A computer call takes no output but a screenshot. This one is a single empty pixel. */
export const BLANK_SCREENSHOT = {
	type: 'computer_screenshot',
	image_url:
		'data:image/png;base64,iVBORw0KGgoAAAANSUhEUgAAAAEAAAABCAYAAAAfFcSJAAAAC0lEQVR4nGNgAAIAAAUAAXpeqz8AAAAASUVORK5CYII=',
};

const EMPTY_RESULT = { result: null, note: 'The tool returned nothing.' };

function truncate(text: string, max = DEFAULT_MAX_CHARACTERS): string {
	if (text.length <= max) return text;
	const marker = `\n[Cut: the whole result has ${text.length} characters]`;
	return text.slice(0, max - marker.length).replace(/[\uD800-\uDBFF]$/, '') + marker;
}

function rowsAsText({ rows, maxCharacters }: Frozen<ToolResult>): string {
	return truncate(readText(rows.length > 1 ? rows : (rows[0] ?? EMPTY_RESULT)), maxCharacters);
}

function outputContent(result: Frozen<ToolResult>): string | JsonRecord[] {
	if (result.files.length === 0) return rowsAsText(result);
	const text = result.rows.length > 0 ? [{ type: 'input_text', text: rowsAsText(result) }] : [];
	return [...text, ...result.files];
}

/** Takes the fields of n8n's Execute Command and SSH nodes. Any other row is printed output. */
function commandResult(row: unknown, max?: number): JsonRecord {
	const fields = recordOr(row);
	const isCommand = 'stdout' in fields || 'stderr' in fields || Boolean(fields.error);
	const code = [fields.exitCode, fields.exit_code, fields.code].find(Number.isInteger);
	const defaultCode = fields.error ? 1 : 0;
	return {
		stdout: truncate(readText(isCommand ? fields.stdout : row), max),
		stderr: truncate(readText(fields.stderr ?? fields.error), max),
		outcome: { type: 'exit', exit_code: isCommand ? (code ?? defaultCode) : 0 },
	};
}

function screenshotOf({ rows, files }: Frozen<ToolResult>): JsonRecord {
	const image = files.find((part) => part.type === 'input_image');
	const { image_url, file_id } = recordOr(rows[0]);
	const source = withoutUnset(image ? { n8n_file: image.n8n_file } : { image_url, file_id });
	return Object.keys(source).length > 0
		? { type: 'computer_screenshot', ...source }
		: BLANK_SCREENSHOT;
}

function fieldsFor(call: CallItem, result: Frozen<ToolResult>): JsonRecord {
	const { rows } = result;
	const first = recordOr(rows[0]);
	switch (call.type) {
		case 'function_call':
		case 'custom_tool_call':
			return { output: outputContent(result) };
		case 'mcp_approval_request': {
			const approve = isExplicitYes(rows);
			// The API takes a reason only with a refusal.
			const reason = approve ? undefined : stringOr(first.reason ?? first.error, 'Not approved.');
			return { call_id: undefined, approval_request_id: callIdOf(call), approve, reason };
		}
		case 'computer_call': {
			const checks = recordsIn(call.pending_safety_checks);
			const acknowledged = checks.length > 0 && isExplicitYes(rows) ? checks : undefined;
			return { output: screenshotOf(result), acknowledged_safety_checks: acknowledged };
		}
		case 'shell_call':
			return {
				output: (rows.length > 0 ? rows : [{ error: EMPTY_RESULT.note }]).map((row) =>
					commandResult(row, result.maxCharacters),
				),
				max_output_length: recordOr(call.action).max_output_length ?? undefined,
			};
		case 'local_shell_call':
			return { id: callIdOf(call), output: rowsAsText(result) };
		case 'apply_patch_call': {
			const hasFailed = rows.length === 0 || rows.some((row) => recordOr(row).error);
			return { status: hasFailed ? 'failed' : 'completed', output: rowsAsText(result) };
		}
		case 'tool_search_call':
			return {
				execution: 'client',
				tools: rows
					.filter(isRecord)
					.flatMap((row) => ('type' in row ? [row] : recordsIn(row.tools))),
			};
		case 'video_metadata_call':
			return { execution: 'client', output: first };
		case 'video_read_call': {
			const hasMedia = 'frames' in first || 'audio' in first;
			return {
				execution: 'client',
				status: 'completed',
				output: hasMedia ? first : truncate(rowsAsText(result), 2000),
			};
		}
	}
}

/** The item that answers a call, in the form that the API takes for that kind of call. */
export const toToolOutput = (call: CallItem, result: Frozen<ToolResult>): HistoryItem =>
	asHistoryItem(
		withoutUnset({
			type: OUTPUT_TYPES[call.type],
			call_id: callIdOf(call),
			caller: call.caller ?? undefined,
			...fieldsFor(call, result),
		}),
	);

export const emptyOutput = (call: CallItem): HistoryItem =>
	toToolOutput(call, { rows: [], files: [] });

export const errorOutput = (call: CallItem, error: string): HistoryItem =>
	toToolOutput(call, { rows: [{ error }], files: [] });

const INTERRUPTED = 'The run was interrupted before this call got its result.';
const NOT_YET =
	'This call has no result yet: it is still running, waits for approval or was interrupted. Do not repeat it.';
const AT_LIMIT = 'Not run: the loop reached its limit.';

/** For a call that a run left behind. Its tool may or may not have run. */
export const abortedOutput = (call: CallItem): HistoryItem => errorOutput(call, INTERRUPTED);

/** For a call in a conversation, which another execution may yet answer. */
export const pendingOutput = (call: CallItem): HistoryItem => errorOutput(call, NOT_YET);

export const limitOutput = (call: CallItem): HistoryItem => errorOutput(call, AT_LIMIT);

/** Whether an output only closed a call, whose real result may still come. */
export function isPlaceholder(toolOutput: HistoryItem): boolean {
	const text = JSON.stringify(toolOutput);
	return [INTERRUPTED, NOT_YET, AT_LIMIT].some((words) => text.includes(words));
}

export const endingOutput = (call: CallItem): HistoryItem =>
	toToolOutput(call, { rows: [{ received: true }], files: [] });
