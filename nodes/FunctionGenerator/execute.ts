import isEqual from 'lodash/isEqual';
import type { IExecuteFunctions, INodeExecutionData } from 'n8n-workflow';

import { readKey, recordOr, type JsonRecord } from '../../lib/input/values';
import { eachItem } from '../../lib/n8n/eachItem';
import { asJson } from '../../lib/n8n/errors';
import { showHints } from '../../lib/n8n/hints';
import { NodeParameters } from '../../lib/n8n/NodeParameters';
import { trustedTools, type TrustedTools } from '../../lib/engine/visitors';
import { assertUniqueNames, readToolList } from '../../lib/tools/toolList';
import { PASTED_PARAMETERS, readContent, type SourceContent } from './content';
import { generateFromContent, generateFromForm, type GeneratedTools } from './generate';
import { SOURCE_LABELS } from './properties';

/** OpenAI has documented this limit, and models choose badly well before it. */
const MANY_FUNCTIONS = 128;

/** With `{{ $json }}` as the source, the item's own `tools` are what is converted, not an earlier list. */
function isSourceItself({ tools }: JsonRecord, { value }: SourceContent): boolean {
	const { type, tools: inner } = recordOr(value);
	return isEqual(value, tools) || (type === undefined && isEqual(inner, tools));
}

function addTools(json: JsonRecord, earlier: TrustedTools, addition: GeneratedTools) {
	const before = readToolList(earlier.tools, "the input item's tools");
	const functions = [...before.functions, ...addition.functions];
	assertUniqueNames(functions);
	const warnings = [...earlier.warnings, ...addition.warnings];
	if (functions.length > MANY_FUNCTIONS) {
		warnings.push(
			`The item has ${functions.length} functions. All are paid for on every turn, and a server may refuse more than ${MANY_FUNCTIONS}: keep only those that the model needs.`,
		);
	}
	const tools = [...functions, ...before.others, ...addition.others];
	const warningsField = warnings.length > 0 && { warnings: [json.warnings ?? [], warnings].flat() };
	return { json: asJson({ ...json, ...addition.fields, tools, ...warningsField }), warnings };
}

export async function execute(this: IExecuteFunctions): Promise<INodeExecutionData[][]> {
	const parameters = new NodeParameters(this);
	const optionsFor = parameters.options();
	const formFor = parameters.derive(['functions'], (index) =>
		generateFromForm(parameters.get('functions', index)),
	);
	// A batch usually brings the same document on every item.
	let last: { key: unknown; additions: Promise<GeneratedTools[]> } | undefined;
	const convert = (
		source: keyof typeof PASTED_PARAMETERS,
		content: SourceContent,
		options: JsonRecord,
	) => {
		const key = [content.value, content.label, options];
		if (!last || !isEqual(last.key, key))
			last = {
				key,
				additions: generateFromContent(source, content, options, this.getExecutionCancelSignal()),
			};
		return last.additions;
	};

	const generate = async (json: JsonRecord, index: number) => {
		const source = readKey(parameters.raw('source') ?? 'form', 'Source', SOURCE_LABELS);
		const onItem = await trustedTools(this, json.tools, true);
		if (source === 'form') {
			const additions = await formFor(index);
			return additions.map((addition) => addTools(json, onItem, addition));
		}
		const content = await readContent(this, parameters, source, index);
		const isOwn = source !== 'openApi' && isSourceItself(json, content);
		const earlier = isOwn ? { tools: undefined, warnings: [] } : onItem;
		// An expression can bring in tools that a chat's visitor posted.
		const isMapped =
			source !== 'openApi' && parameters.hasExpression(PASTED_PARAMETERS[source].name);
		const trusted: TrustedTools = isMapped
			? await trustedTools(this, content.value)
			: { tools: content.value, warnings: [] };
		const additions = await convert(
			source,
			{ ...content, value: trusted.tools },
			optionsFor(index),
		);
		return additions.map((addition) => {
			const warnings = [...content.warnings, ...trusted.warnings, ...addition.warnings];
			return addTools(json, earlier, { ...addition, warnings });
		});
	};

	const hints = new Set<string>();
	const output = await eachItem(this, async ({ json, binary }, index) => {
		const results = await generate(json, index);
		for (const warning of results.flatMap((each) => each.warnings)) hints.add(warning);
		return results.map((each) => ({ json: each.json, ...(binary && { binary }) }));
	});
	showHints(this, hints);
	return output;
}
