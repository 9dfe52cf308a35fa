import { Problem } from '../../input/problem';
import { readText } from '../../input/values';
import type { FunctionDefinition } from '../definition';
import type { Budget } from './budget';
import { inputsOf } from './inputs';
import { nameGiver } from './names';
import type { Operation } from './operations';
import { Unconvertible, type References } from './references';
import { METHODS, readRoute, type Route } from './route';
import { detachSchema } from './schemas';
import { serverOf } from './server';

/** Some compatible servers refuse a longer description, and every turn pays for it. */
const MAX_DESCRIPTION = 1024;

export interface Conversion {
	references: References;
	/** Parameters that the user's credential fills. */
	secret: Set<string>;
	budget: Budget;
	baseUrl?: string;
	allowSlashes?: boolean;
	strict?: boolean;
}

function descriptionOf({ fields, shared }: Operation): string {
	const parts = [fields.summary ?? shared.summary, fields.description ?? shared.description];
	const texts = new Set(parts.map((part) => readText(part).trim()).filter(Boolean));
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
	operation: Operation,
	name: string,
	{ references, secret, budget, baseUrl, allowSlashes, strict }: Conversion,
): { definition: FunctionDefinition & { route: Route }; omitted: string[] } {
	const { method } = operation;
	if (!METHODS.includes(method))
		throw new Unconvertible(`The HTTP Request node cannot send ${method}`);
	const description = descriptionOf(operation);
	budget.spend([operation.shared.parameters, operation.path, description]);
	const server = serverOf(references.document, operation, baseUrl);
	const inputs = inputsOf(references, operation, secret);

	const giveArg = nameGiver();
	const body = inputs.body && { ...inputs.body, arg: giveArg('body') };
	const parameters = inputs.parameters.map((each) => ({ ...each, arg: giveArg(each.target.name) }));
	const all = [...parameters, ...(body ? [body] : [])];
	const schema = {
		type: 'object',
		properties: Object.fromEntries(all.map((each) => [each.arg, each.schema])),
		required: all.filter((each) => each.required).map((each) => each.arg),
		additionalProperties: false,
	};
	const route = checked({
		method,
		server,
		// A fragment only tells apart two operations on one path.
		path: operation.path.replace(/#.*/s, '').replace(/^\/?/, '/'),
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
			parameters: detachSchema(references, schema, budget),
			...(strict === false && { strict }),
			route,
		},
	};
}
