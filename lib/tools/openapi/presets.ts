import { isNumeral } from '../../input/exactJson';
import { tryParseJson } from '../../input/json';
import { Problem } from '../../input/problem';
import { isBlank, readId, readIdList, readText, type JsonRecord } from '../../input/values';
import { listBodyFields, withoutFields, type Field } from './bodyFields';
import type { Inputs } from './inputs';
import type { Input } from './parameter';
import { pathText } from './path';
import type { References } from './references';
import type { RouteBody, RouteParameter } from './route';

/** A parameter that the user took from the model. A `value` of `null` hides it. */
export interface Preset {
	name: string;
	value: unknown;
}

const CREDENTIAL = "Keys and tokens belong in the HTTP Request node's credential.";

/** Reads the options 'Fixed Parameters' and 'Hidden Parameters'. */
export function readPresets(fixed: JsonRecord[], hidden: unknown): Preset[] {
	const presets = fixed.map(({ name, value }): Preset => {
		if (readId(name) && !isBlank(value))
			return { name: readId(name), value: typeof value === 'string' ? value.trim() : value };
		// Leaving out a tenant's ID could open the data of all tenants.
		throw new Problem(
			readId(name)
				? `The fixed parameter '${readId(name)}' has no value`
				: 'A fixed parameter has no name',
			"Fill it in or check its expression. To send nothing, use the option 'Hidden Parameters'.",
		);
	});
	presets.push(...readIdList(hidden).map((name) => ({ name, value: null })));
	const twice = presets.find(
		({ name }, at) => presets.findIndex((each) => each.name === name) < at,
	);
	if (twice)
		throw new Problem(
			`The parameter '${twice.name}' is fixed or hidden twice`,
			'Keep one of the two.',
		);
	return presets;
}

/** A value as JSON text, in the type that the field has. */
function jsonFor(value: unknown, { name, schemas }: Field): string {
	const types = schemas.flatMap(({ type }) => type ?? []).filter((type) => type !== 'null');
	const takesText = types.length === 0 || types.includes('string');
	if (typeof value !== 'string')
		return JSON.stringify(types.join() === 'string' ? readText(value) : value);
	if (takesText) return JSON.stringify(value);
	const isNumeric = types.every((type) => type === 'integer' || type === 'number');
	if (isNumeric ? isNumeral(value) : tryParseJson(value) !== undefined) return value;
	throw new Problem(
		`The fixed value of '${name}' is not of the type ${types.map(readText).join(' or ')}`,
		'Write it as JSON, such as 12, true or ["a"].',
	);
}

function assertSendable(
	target: Omit<RouteParameter, 'arg'>,
	value: unknown,
	allowSlashes: boolean,
): void {
	const { name, in: place } = target;
	if (place === 'header' && !/^[ -~]*$/.test(readText(value)))
		throw new Problem(
			`The fixed value of the header '${name}' is not one line of ASCII`,
			'Correct it.',
		);
	if (place !== 'path') return;
	if (value === null) {
		throw new Problem(
			`'${name}' is part of an address, so it cannot be hidden`,
			"Give it a value in the option 'Fixed Parameters'.",
		);
	}
	try {
		pathText({ ...target, arg: name }, value, allowSlashes);
	} catch (error) {
		if (!(error instanceof Problem)) throw error;
		throw new Problem(error.message, "Correct its value in the option 'Fixed Parameters'.");
	}
}

/** Applies the user's presets to one operation after another, and knows which of them were used. */
export class Presets {
	private readonly used = new Set<Preset>();
	private readonly seen = new Set<string>();

	constructor(private readonly presets: Preset[]) {}

	private find(place: string, name: string): Preset | undefined {
		this.seen.add(name);
		const folded = (text: string) => (place === 'header' ? text.toLowerCase() : text);
		const found = [`${place}.${name}`, name].flatMap((key) =>
			this.presets.filter((preset) => folded(preset.name) === folded(key)),
		);
		for (const preset of found) this.used.add(preset);
		return found[0];
	}

	private applyToBody(body: Input<RouteBody>, references: References): Input<RouteBody> {
		const fixed = listBodyFields(references, body.schema).flatMap((field) => {
			const value = this.find('body', field.name)?.value;
			if (value === undefined) return [];
			return [[field.name, value === null ? null : jsonFor(value, field)] as const];
		});
		if (fixed.length === 0) return body;
		const schema = withoutFields(references, body.schema, new Set(fixed.map(([name]) => name)));
		return { ...body, schema, target: { ...body.target, fixed: Object.fromEntries(fixed) } };
	}

	apply(inputs: Inputs, references: References, allowSlashes: boolean): Inputs {
		if (this.presets.length === 0) return inputs;
		for (const { name, in: place } of inputs.withheld) {
			if ((this.find(place, name)?.value ?? null) === null) continue;
			throw new Problem(
				`'${name}' cannot be fixed here, because the HTTP Request node sets it`,
				CREDENTIAL,
			);
		}
		const parameters = inputs.parameters.map((input) => {
			const preset = this.find(input.target.in, input.target.name);
			if (!preset) return input;
			assertSendable(input.target, preset.value, allowSlashes);
			const isJson = input.target.style === 'json' && typeof preset.value === 'string';
			const fixed = isJson ? (tryParseJson(readText(preset.value)) ?? preset.value) : preset.value;
			return { ...input, target: { ...input.target, fixed } };
		});
		return {
			...inputs,
			parameters,
			body: inputs.body && this.applyToBody(inputs.body, references),
		};
	}

	/** A name with a slip in it would leave the parameter to the model. */
	assertAllUsed(): void {
		const unused = this.presets.find((preset) => !this.used.has(preset));
		if (!unused) return;
		const letters = (name: string) => name.toLowerCase().replace(/[^a-z0-9]/g, '');
		const alike = [...this.seen].filter(
			(name) => letters(name) && letters(unused.name).endsWith(letters(name)),
		);
		const names = alike.length > 0 ? alike : [...this.seen];
		throw new Problem(
			`No chosen operation has a parameter '${unused.name}' to ${unused.value === null ? 'hide' : 'fix'}`,
			names.length > 0
				? `Use one of: ${names.slice(0, 40).join(', ')}${names.length > 40 ? ', …' : '.'}`
				: 'Remove it.',
		);
	}
}
