import { hash } from 'node:crypto';

import get from 'lodash/get';
import mapValues from 'lodash/mapValues';
import memoize from 'lodash/memoize';
import once from 'lodash/once';
import type { IExecuteFunctions, INode } from 'n8n-workflow';

import { isList, recordOr, type JsonRecord } from '../input/values';

export function hasExpression(value: unknown): boolean {
	if (typeof value === 'string') return value.startsWith('=');
	return typeof value === 'object' && value !== null && Object.values(value).some(hasExpression);
}

/** A node's parameters for one run. Only those that hold an expression are evaluated for each item. */
export class NodeParameters {
	readonly node: INode;

	constructor(private readonly context: IExecuteFunctions) {
		this.node = context.getNode();
	}

	/** As saved, with expressions not evaluated. */
	raw(path: string): unknown {
		return get(this.node.parameters, path);
	}

	/** A hash of these parameters as saved, or of all, to notice an edit. */
	stamp(paths?: string[]): string {
		const written = paths?.map((path) => this.raw(path)) ?? this.node.parameters;
		return hash('sha256', JSON.stringify(written));
	}

	hasExpression(path: string): boolean {
		return hasExpression(this.raw(path));
	}

	get(path: string, itemIndex: number): unknown {
		const raw = this.raw(path);
		if (!hasExpression(raw)) return raw;
		// Our own readers take numbers and switches as text, and say more when they cannot.
		return this.context.getNodeParameter(path, itemIndex, undefined, { skipValidation: true });
	}

	/** Like `get`, but leaves each field called `name` as it is written. */
	getExcept(name: string, path: string, itemIndex: number): unknown {
		const raw = this.raw(path);
		if (typeof raw !== 'object' || !JSON.stringify(raw).includes(`"${name}":"=`))
			return this.get(path, itemIndex);
		const read = (value: unknown, key: string | number) =>
			key === name ? value : this.getExcept(name, `${path}.${key}`, itemIndex);
		return isList(raw) ? raw.map(read) : mapValues(recordOr(raw), read);
	}

	/** The 'Options' collection. An option in `except` is left for the caller to evaluate when needed. */
	options(except: string[] = []): (itemIndex: number) => JsonRecord {
		const names = Object.keys(recordOr(this.raw('options'))).filter(
			(name) => !except.includes(name),
		);
		return this.derive(
			names.map((name) => `options.${name}`),
			(index) =>
				Object.fromEntries(names.map((name) => [name, this.get(`options.${name}`, index)])),
		);
	}

	/** Caches a value computed from `paths`: once for all items if they hold no expression, else per item. */
	derive<T>(paths: string[], compute: (itemIndex: number) => T): (itemIndex: number) => T {
		return paths.some((path) => this.hasExpression(path)) ? memoize(compute) : once(compute);
	}
}
