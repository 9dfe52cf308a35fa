import { readId, readText, recordOr, type JsonRecord } from '../../input/values';
import type { OpenApiOperation } from './operations';
import { PLACEHOLDER } from './route';

/** `{id}`, and what routers leave in generated documents: `:id` and `<int:id>`. */
const SLOT = /\{([^{}]+)\}|(?<=\/):([A-Za-z_][\w-]*)\??|<(?:(\w+):)?(\w+)>/g;
/** `{+path}`, `{*path}`, `{proxy+}`, `{path:path}`, `{path:.*}` and `{name=projects/*}`. */
const SPANS = /^[+*]|[+*]$|:path$|=.*\//;

export interface Template {
	/** With a `{name}` for each parameter. */
	path: string;
	parameters: JsonRecord[];
	/** The declared parameters that `parameters` stands for. */
	used: Set<JsonRecord>;
	/** The names of those whose value may hold slashes. */
	spanning: Set<string>;
}

const isMarkedSpanning = (parameter: JsonRecord) =>
	['x-multi-segment', 'x-ms-skip-url-encoding', 'allowReserved'].some(
		(key) => parameter[key] === true,
	) || recordOr(parameter.schema).format === 'path';

/** Finds the places in a path, and the declared parameter for each. */
export function readTemplate(written: string, all: JsonRecord[]): Template {
	// A fragment only tells apart two operations on one path.
	const [, route = '', query = ''] = /^\/?([^?#]*)(\?[^#]+)?/s.exec(written) ?? [];
	const declared = all.filter((each) => each.in === 'path');
	const named = (name: string) => declared.find((each) => readId(each.name) === name);
	const slots = [...`/${route}`.matchAll(SLOT)].map(([text, braced, colon, kind, angled]) => {
		const inner = braced ?? colon ?? angled ?? '';
		const name = named(inner) ? inner : inner.replace(/^[+*]+|[:=].*$|[+*]$/gs, '');
		const spans = kind === 'path' || (SPANS.test(inner) && !/:.*[\]d][+*]$/.test(inner));
		return { text, name, spans, isColon: colon !== undefined, parameter: named(name) };
	});
	// Some documents declare a parameter by its title. Then only the order ties it to its place.
	const unplaced = declared.filter((each) => !slots.some(({ parameter }) => parameter === each));
	const unnamed = slots.filter(({ parameter }) => !parameter);
	if (unplaced.length === unnamed.length)
		for (const [index, slot] of unnamed.entries()) slot.parameter = unplaced[index];

	const template: Template = { path: '', parameters: [], used: new Set(), spanning: new Set() };
	const next = slots.values();
	const path = `/${route}`.replace(SLOT, (text) => {
		const { name = '', spans, isColon, parameter } = next.next().value ?? {};
		// After a colon can also come an action, as in `/language/:analyze-text`.
		if (isColon && !parameter && !/(id|name|key|slug)$/i.test(name)) return text;
		if (parameter) template.used.add(parameter);
		if (!template.parameters.some((each) => each.name === name))
			template.parameters.push({ ...parameter, name, in: 'path' });
		if (spans || isMarkedSpanning(parameter ?? {})) template.spanning.add(name);
		return `{${name}}`;
	});
	// A query may repeat its parameters as placeholders. Those are sent as any other.
	const fixed = query
		.slice(1)
		.split('&')
		.filter((pair) => pair && !pair.includes('{'));
	return { ...template, path: fixed.length > 0 ? `${path}?${fixed.join('&')}` : path };
}

const segmentsOf = (path: string) =>
	readText(path.split('?')[0]).replace(PLACEHOLDER, '{}').replace(/\/$/, '').split('/');

/** How other operations' paths go on from the place of `name`, where they are more exact than its own. */
export function otherPaths(path: string, name: string, operations: OpenApiOperation[]): string[] {
	const own = segmentsOf(path);
	const start = path.slice(0, path.indexOf(`{${name}}`)).split('/').length - 1;
	const exactness = (segments: string[]) => segments.filter((each) => !each.includes('{')).length;
	const others = operations
		.map((each) => segmentsOf(each.path.replace(/#.*/s, '').replace(SLOT, '{x}')))
		.filter((other) => own.slice(0, start).every((segment, at) => segment === other[at]))
		.map((other) => other.slice(start))
		.filter((rest) => rest.length > 1 && exactness(rest) > exactness(own.slice(start)));
	return [...new Set(others.map((rest) => rest.join('/')))];
}
