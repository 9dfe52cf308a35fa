import { Problem } from '../../lib/input/problem';
import {
	readBoolean,
	readId,
	readIdList,
	recordOr,
	recordsIn,
	type JsonRecord,
} from '../../lib/input/values';
import type { ToolList } from '../../lib/tools/definition';
import { readAssistants } from '../../lib/tools/fromAssistant';
import { functionsFromForm } from '../../lib/tools/fromForm';
import { fromToolJson } from '../../lib/tools/fromToolJson';
import type { OpenApiOptions } from '../../lib/tools/openapi/fromOpenApi';
import { readPresets } from '../../lib/tools/openapi/presets';
import { prepareSchema } from '../../lib/tools/prepareSchema';
import type { SourceContent, PASTED_PARAMETERS } from './content';

/** What one output item gains. */
export interface GeneratedTools extends ToolList {
	fields?: JsonRecord;
	warnings: string[];
}

/** A bad schema fails here, at the node where the user can fix it. */
async function validateSchemas(addition: GeneratedTools): Promise<GeneratedTools> {
	const warnings = [...addition.warnings];
	for (const { name, parameters, strict } of addition.functions) {
		const { warning } = await prepareSchema(parameters, { label: name, strict });
		if (warning) warnings.push(warning);
	}
	return { ...addition, warnings };
}

function readFilter(options: JsonRecord, name: string, label: string): string[] {
	const entries = readIdList(options[name]);
	if (entries.length > 0 || !(name in options)) return entries;
	// Taking it for 'no filter' would offer the model every operation, the destructive ones too.
	throw new Problem(
		`The option '${label}' is empty`,
		'Fill it in or check its expression. To take every operation, remove the option.',
	);
}

function readOpenApiOptions(options: JsonRecord): OpenApiOptions {
	if ('baseUrl' in options && !readId(options.baseUrl)) {
		throw new Problem(
			"The option 'Base URL' is empty",
			"Fill it in or check its expression. To use the document's server, remove the option.",
		);
	}
	return {
		baseUrl: options.baseUrl,
		tags: readFilter(options, 'tags', 'Tags'),
		operations: readFilter(options, 'operations', 'Operations'),
		namePrefix: readId(options.namePrefix),
		allowSlashes: readBoolean(options.allowSlashes, 'Allow Slashes in Path Values'),
		presets: readPresets(
			recordsIn(recordOr(options.fixedParameters).values),
			options.hiddenParameters,
		),
		strict: readBoolean(options.strict, 'Strict'),
	};
}

export async function generateFromForm(form: unknown): Promise<GeneratedTools[]> {
	const functions = functionsFromForm(form);
	if (functions.length === 0)
		throw new Problem("'Functions' is empty", "Add a function, or choose another 'Source'.");
	return [await validateSchemas({ functions, others: [], warnings: [] })];
}

export async function generateFromContent(
	source: keyof typeof PASTED_PARAMETERS,
	{ value, label }: SourceContent,
	options: JsonRecord,
	signal?: AbortSignal,
): Promise<GeneratedTools[]> {
	switch (source) {
		case 'json':
			return [await fromToolJson(value, label)];
		case 'assistant':
			return await Promise.all(readAssistants(value, label).map(validateSchemas));
		case 'openApi': {
			const { functionsFromOpenApi } = await import('../../lib/tools/openapi/fromOpenApi');
			const made = await functionsFromOpenApi(value, label, {
				...readOpenApiOptions(options),
				signal,
			});
			return [{ ...made, others: [] }];
		}
	}
}
