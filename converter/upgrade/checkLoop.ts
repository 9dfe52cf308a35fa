// What stands in the way of upgrading a loop, and what its owner should look at afterwards.
import {
	readId,
	readText,
	recordOr,
	recordsIn,
	textsIn,
	type JsonRecord,
} from '../../lib/input/values';
import { isExpression, parametersOf, UnconvertibleError } from '../Canvas';
import { inRunOrder } from '../geometry';
import { endsLoop, type Branch, type OldLoop } from './OldLoop';

/** Removing a function moved the later outputs up, so nobody can tell which wire was drawn for which. */
function assertWiresInPlace(loop: OldLoop): void {
	const { canvas, name, node, errorOutput } = loop;
	const isErrorWire = (output: number) =>
		output === errorOutput &&
		node.onError === 'continueErrorOutput' &&
		!loop.returnsResults(output);
	const spare = canvas
		.wiresFrom(name)
		.find(({ output }) => output >= errorOutput && !isErrorWire(output));
	if (spare)
		throw new UnconvertibleError(
			`no function leads to '${spare.to}', so its wires may have shifted when a function was removed. Wire each output to its own branch first`,
		);
}

export function assertUpgradable(loop: OldLoop): void {
	const { functions } = parametersOf(loop.node);
	if (isExpression(functions) || isExpression(recordOr(functions).values))
		throw new UnconvertibleError(
			'its list of functions is an expression. Make that list with a Function Generator first',
		);
	assertWiresInPlace(loop);
}

function hasArgument({ define = 'fields', ...shape }: JsonRecord, argument: string): boolean {
	if (define !== 'fields') return readText(shape[readText(define)]).includes(argument);
	return recordsIn(recordOr(shape.fields).values).some(({ name }) => readId(name) === argument);
}

/** Wires that shifted can still fit the outputs. It shows where a branch reads another's arguments. */
function notesOnWiring(loop: OldLoop, { name, parameters, output }: Branch): string[] {
	if (output === undefined || parameters.define === 'other') return [];
	if (!loop.returnsResults(output))
		return [`The branch of '${name}' does not lead back into the loop. Check its wire.`];
	if (loop.isSingle) return [];
	return loop.wiresOn(output).flatMap(({ to }) => {
		const text = textsIn(loop.canvas.node(to)?.parameters).join('\n');
		const foreign = [...text.matchAll(/\$json\.args\??\.(\w+)/g)]
			.map(([, argument = '']) => argument)
			.find(
				(argument) =>
					!hasArgument(parameters, argument) &&
					loop.functions.some((other) => hasArgument(other, argument)),
			);
		if (foreign === undefined) return [];
		return `'${name}' leads to '${to}', which reads '${foreign}', an argument of another function. The wires may have shifted before the upgrade: check each branch.`;
	});
}

/** A Function node runs all that it leads to, before the next one starts. */
function hasInterleavedBranches(loop: OldLoop): boolean {
	const starts = loop.callOutputs.flatMap((output) =>
		loop.wiresOn(output).map(({ to }) => ({ output, node: loop.canvas.node(to) })),
	);
	const outputs = inRunOrder(starts, ({ node }) => node).map(({ output }) => output);
	const stretches = outputs.filter((output, at) => output !== outputs[at - 1]);
	return new Set(stretches).size < stretches.length;
}

export function notesOnLoop(loop: OldLoop): string[] {
	const notes = loop.branches.flatMap((branch) => notesOnWiring(loop, branch));
	const enders = loop.branches.filter(({ parameters }) => endsLoop(parameters));
	if (enders.length > 0) {
		const names = enders.map(({ name }) => `'${name}'`).join(' or ');
		const { resultFields } = recordOr(parametersOf(loop.node).options);
		const advice =
			resultFields === 'output' ? " To get that field, remove the option 'Result Fields'." : '';
		notes.push(
			`When ${names} ends the loop, 'text' and 'output' no longer hold the arguments. Read them from 'json_output'.${advice}`,
		);
	}
	if (loop.isSingle && loop.branches.filter(({ output }) => output !== undefined).length > 1)
		notes.push(
			'Calls of different functions now reach the nodes behind the Function nodes in separate runs.',
		);
	if (hasInterleavedBranches(loop))
		notes.push(
			"One function's branches lay above and below another's. They now run one after the other.",
		);
	return notes;
}
