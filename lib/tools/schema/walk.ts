import mapValues from 'lodash/mapValues';

import { isList, isRecord, type JsonRecord } from '../../input/values';

const HOLDS_MAP = /^(properties|patternProperties|dependentSchemas|\$defs|definitions)$/;
const HOLDS_SCHEMAS =
	/^(items|prefixItems|additional(Items|Properties)|(any|one|all)Of|not|if|then|else|contains|propertyNames)$/;

/** A copy of `schema` with `change` applied to each schema right below it. */
export function mapSubschemas(
	schema: JsonRecord,
	change: (subschema: JsonRecord) => unknown,
): JsonRecord {
	const one = (value: unknown) => (isRecord(value) ? change(value) : value);
	return mapValues(schema, (value, keyword) => {
		if (HOLDS_MAP.test(keyword) && isRecord(value)) return mapValues(value, one);
		if (!HOLDS_SCHEMAS.test(keyword)) return value;
		return isList(value) ? value.map(one) : one(value);
	});
}

export function subschemasOf(schema: JsonRecord): JsonRecord[] {
	const found: JsonRecord[] = [];
	mapSubschemas(schema, (subschema) => found.push(subschema));
	return found;
}

/** What a reference within the schema points at. Nothing is ever fetched. */
export function resolveReference(root: JsonRecord, reference: unknown): JsonRecord | undefined {
	if (typeof reference !== 'string' || !/^#(\/|$)/.test(reference)) return undefined;
	let target: unknown = root;
	for (const part of reference.split('/').slice(1)) {
		const decoded = new URLSearchParams(`k=${part.replace(/[+&]/g, encodeURIComponent)}`).get('k');
		const key = (decoded ?? '').replaceAll('~1', '/').replaceAll('~0', '~');
		if (typeof target !== 'object' || target === null) return undefined;
		target = Object.getOwnPropertyDescriptor(target, key)?.value;
	}
	return isRecord(target) ? target : undefined;
}
