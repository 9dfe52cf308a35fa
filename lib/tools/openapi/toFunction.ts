import { Problem } from '../../input/problem';
import { stringOr } from '../../input/values';
import type { FunctionDefinition } from '../definition';
import type { Budget } from './budget';
import { inputsOf } from './inputs';
import { createUniqueNamer } from '../names';
import type { OpenApiOperation } from './operations';
import type { Presets } from './presets';
import { Unconvertible, type References } from './references';
import { METHODS, readRoute, type Route } from './route';
import { detachSchema } from './schemas';
import { serverOf } from './server';

/** Some compatible servers refuse a longer description, and every turn pays for it. */
const MAX_DESCRIPTION = 1024;

export interface OpenApiConversion {
	references: References;
	/** Parameters that the user's credential fills. */
	secret: Set<string>;
	budget: Budget;
	presets: Presets;
	/** Every operation of the document, chosen or not. */
	all: OpenApiOperation[];
	baseUrl?: string;
	allowSlashes?: boolean;
	strict?: boolean;
}

function descriptionOf({ fields, shared }: OpenApiOperation): string {
	const parts = [fields.summary ?? shared.summary, fields.description ?? shared.description];
	const texts = new Set(parts.map((part) => stringOr(part).trim()).filter(Boolean));
	const text = [...(fields.deprecated === true ? ['Deprecated.'] : []), ...texts].join('\n');
	if (text.length <= MAX_DESCRIPTION) return text;
	return `${text.slice(0, MAX_DESCRIPTION - 1).replace(/[\uD800-\uDBFF]$/, '')}…`;
}

function checked(route: Route): Route {
	try {
		return readRoute(route);
	} catch (error) {
		if (!(error instanceof Problem)) throw error;
		throw new Unconvertible('Its path cannot be part of an address');
	}
}

/** Each parameter is an argument of its own name, and the body is the argument `body`. */
export function toFunction(
	operation: OpenApiOperation,
	name: string,
	{ references, secret, budget, baseUrl, allowSlashes, strict, presets, all }: OpenApiConversion,
): { definition: FunctionDefinition & { route: Route }; omitted: string[] } {
	const { method } = operation;
	if (!METHODS.includes(method))
		throw new Unconvertible(
			`The HTTP Request node cannot send ${method}`,
			'Give it a function and a branch of its own.',
		);
	const description = descriptionOf(operation);
	budget.spend([operation.shared.parameters, operation.path, description]);
	const server = serverOf(references.document, operation, baseUrl);
	const inputs = presets.apply(
		inputsOf(references, operation, secret, all),
		references,
		allowSlashes === true,
	);

	const giveArg = createUniqueNamer();
	const body = inputs.body && { ...inputs.body, arg: giveArg('body') };
	const parameters = inputs.parameters.map((each) => ({ ...each, arg: giveArg(each.target.name) }));
	const offered = [
		...parameters.filter(({ target }) => target.fixed === undefined),
		...(body ? [body] : []),
	];
	const schema = {
		type: 'object',
		properties: Object.fromEntries(offered.map((each) => [each.arg, each.schema])),
		required: offered.filter((each) => each.required).map((each) => each.arg),
		additionalProperties: false,
	};
	const route = checked({
		method,
		server,
		path: inputs.path,
		parameters: parameters.map(({ arg, target }) => ({ arg, ...target })),
		...(body && { body: { arg: body.arg, ...body.target } }),
		...(allowSlashes && { allow_slashes: true }),
	});
	budget.spend(route);
	return {
		omitted: inputs.omitted,
		definition: {
			type: 'function',
			name,
			...(description && { description }),
			parameters: detachSchema(references, schema, budget, body?.schema),
			...(strict === false && { strict }),
			route,
		},
	};
}
