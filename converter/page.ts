// The script of convert.html. A workflow's words only ever go into `textContent` and `value`.
import { convert, type Note } from './convert';
import { causeOf, decode, lineOf, parse, print, summaryOf } from './text';

const byId = <T extends HTMLElement>(id: string) => document.getElementById(id) as T;
const [input, output] = [byId<HTMLTextAreaElement>('input'), byId<HTMLTextAreaElement>('output')];
const [chooser, copy] = [byId<HTMLInputElement>('file'), byId('copy')];
const download = byId<HTMLAnchorElement>('download');

function noteItem(note: Note): HTMLElement {
	const item = document.createElement('li');
	item.textContent = note.node && !note.outcome ? note.text : lineOf(note);
	item.className = note.outcome ?? 'remark';
	return item;
}

/** `read` gives the workflow's text, or `undefined` where there is none. */
function show(read: () => string | undefined, fileName = 'workflow.json'): void {
	let [status, notes, result, isProblem] = ['', [] as Note[], '', false];
	try {
		const text = read();
		if (text !== undefined) {
			const { json, workflows, notes: all } = convert(parse(text));
			// The editor takes a workflow, and nothing that is wrapped around one.
			[status, notes, result] = [
				summaryOf(all),
				all,
				print(workflows.length === 1 ? workflows[0] : json),
			];
		}
	} catch (error) {
		[status, isProblem] = [causeOf(error), true];
	}
	Object.assign(byId('status'), { textContent: status, className: isProblem ? 'problem' : '' });
	byId('notes').replaceChildren(...notes.map(noteItem));
	byId('result').hidden = result === '';
	output.value = result;
	copy.textContent = 'Copy';
	URL.revokeObjectURL(download.href);
	download.href = URL.createObjectURL(new Blob([result], { type: 'application/json' }));
	download.download = fileName.replace(/(\.json)?$/i, ' converted.json');
}

async function open(file: File | undefined): Promise<void> {
	if (!file) return;
	const bytes = new Uint8Array(await file.arrayBuffer());
	input.value = '';
	show(() => (input.value = decode(bytes)), file.name);
}

async function copyResult(): Promise<void> {
	output.select();
	try {
		await navigator.clipboard.writeText(output.value);
		copy.textContent = 'Copied';
	} catch {
		copy.textContent = 'Press Ctrl+C or ⌘C';
	}
}

input.addEventListener('input', () => show(() => input.value.trim() || undefined));
chooser.addEventListener('change', () => void open(chooser.files?.[0]));
copy.addEventListener('click', () => void copyResult());
document.addEventListener('dragover', (event) => event.preventDefault());
document.addEventListener('drop', (event) => {
	event.preventDefault();
	void open(event.dataTransfer?.files[0]);
});
