// The script of convert.html. A workflow's words only ever go into `textContent` and `value`.
import { convert, type Note } from './convert';
import {
	formatError,
	decodeFile,
	formatNote,
	parseWorkflowText,
	formatJson,
	summarizeNotes,
} from './text';

const byId = <T extends HTMLElement>(id: string) => document.getElementById(id) as T;
const input = byId<HTMLTextAreaElement>('input');
const output = byId<HTMLTextAreaElement>('output');
const fileChooser = byId<HTMLInputElement>('file');
const copyButton = byId('copy');
const downloadLink = byId<HTMLAnchorElement>('download');

function noteItem(note: Note): HTMLElement {
	const item = document.createElement('li');
	item.textContent = note.node && !note.outcome ? note.text : formatNote(note);
	item.className = note.outcome ?? 'remark';
	return item;
}

/** `read` gives the workflow's text, or `undefined` where there is none. */
function showResult(read: () => string | undefined, fileName = 'workflow.json'): void {
	let status = '';
	let notes: Note[] = [];
	let result = '';
	let isProblem = false;
	try {
		const text = read();
		if (text !== undefined) {
			const { json, workflows, notes: all } = convert(parseWorkflowText(text));
			// The editor takes a workflow, and nothing that is wrapped around one.
			result = formatJson(workflows.length === 1 ? workflows[0] : json);
			status = summarizeNotes(all);
			notes = all;
		}
	} catch (error) {
		status = formatError(error);
		isProblem = true;
	}
	Object.assign(byId('status'), { textContent: status, className: isProblem ? 'problem' : '' });
	byId('notes').replaceChildren(...notes.map(noteItem));
	byId('result').hidden = result === '';
	output.value = result;
	copyButton.textContent = 'Copy';
	URL.revokeObjectURL(downloadLink.href);
	downloadLink.href = URL.createObjectURL(new Blob([result], { type: 'application/json' }));
	downloadLink.download = fileName.replace(/(\.json)?$/i, ' converted.json');
}

async function openFile(file: File | undefined): Promise<void> {
	if (!file) return;
	const bytes = new Uint8Array(await file.arrayBuffer());
	input.value = '';
	showResult(() => {
		const text = decodeFile(bytes);
		input.value = text;
		return text;
	}, file.name);
}

async function copyResult(): Promise<void> {
	output.select();
	try {
		await navigator.clipboard.writeText(output.value);
		copyButton.textContent = 'Copied';
	} catch {
		copyButton.textContent = 'Press Ctrl+C or ⌘C';
	}
}

input.addEventListener('input', () => showResult(() => input.value.trim() || undefined));
fileChooser.addEventListener('change', () => void openFile(fileChooser.files?.[0]));
copyButton.addEventListener('click', () => void copyResult());
document.addEventListener('dragover', (event) => event.preventDefault());
document.addEventListener('drop', (event) => {
	event.preventDefault();
	void openFile(event.dataTransfer?.files[0]);
});
