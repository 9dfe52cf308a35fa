// The compiler is what keeps other folders from writing to the ledger.
import { join } from 'node:path';

import ts from 'typescript';

const WRITES = [
	"loop.phase = 'ended'",
	'loop.entries.push(itemRun)',
	"loop.shape.branches.push('x')",
	'loop.parked?.finished.push(itemRun)',
	"itemRun.progress = { at: 'new' }",
	'itemRun.input.json.loop = 1',
	'calling.calls.push(open)',
	'calling.answer.fields.text = 1',
	'open.answer = {}',
	'open.produced?.rows.push(1)',
	'thread.turn++',
	"thread.warnings.push('x')",
	'thread.history.push({})',
	'thread.usage.total_tokens = 0',
	'thread.memory?.unsaved.pop()',
	"addWarning(thread, 'x')",
];

test("no write to a loop, an item's run, a call or a thread compiles", () => {
	const file = join(__dirname, '../../../lib/agent/writes.ts');
	const head = `import type { ItemRun } from './itemRun'; import type { Loop } from './loop/loop'; import type { StateAt, OpenCall } from './state'; import type { Thread } from './thread'; import { addWarning } from '../providers/requestState'; declare const loop: Loop, itemRun: ItemRun, calling: StateAt<'calling'>, open: OpenCall, thread: Thread;`;
	const options = {
		strict: true,
		noEmit: true,
		lib: ['lib.esnext.d.ts'],
		esModuleInterop: true,
		types: [],
	};
	const host = ts.createCompilerHost(options);
	const { readFile } = host;
	host.readFile = (name) => (name === file ? [head, ...WRITES].join(';\n') : readFile(name));
	const program = ts.createProgram([file], options, host);
	const source = program.getSourceFile(file);
	const lines = program
		.getSemanticDiagnostics(source)
		.map(({ start }) => source.getLineAndCharacterOfPosition(start).line);
	expect([...new Set(lines)].map((line) => WRITES[line - 1])).toEqual(WRITES);
});
