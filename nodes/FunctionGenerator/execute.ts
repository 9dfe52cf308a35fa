import isEqual from 'lodash/isEqual';
import type { IExecuteFunctions, INodeExecutionData } from 'n8n-workflow';

import { readKey, recordOr, type JsonRecord } from '../../lib/input/values';
import { eachItem } from '../../lib/n8n/eachItem';
import { asJson } from '../../lib/n8n/errors';
import { showHints } from '../../lib/n8n/hints';
import { NodeParameters } from '../../lib/n8n/NodeParameters';
import { trustedTools, type TrustedTools } from '../../lib/engine/visitors';
import { assertUniqueNames, readToolList } from '../../lib/tools/toolList';
import { PASTED, readContent, type Content } from './content';
import { fromContent, fromForm, type Addition } from './generate';
import { SOURCES } from './properties';

/** OpenAI has documented this limit, and models choose badly well before it. */
const MANY_FUNCTIONS = 128;

/** With `{{ $json }}` as the source, the item's own `tools` are what is converted, not an earlier list. */
function isOwnList({ tools }: JsonRecord, { value }: Content): boolean {
	const { type, tools: inner } = recordOr(value);
	return isEqual(value, tools) || (type === undefined && isEqual(inner, tools));
}

function extend(json: JsonRecord, earlier: TrustedTools, addition: Addition) {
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
	const all = warnings.length > 0 && { warnings: [json.warnings ?? [], warnings].flat() };
	return { json: asJson({ ...json, ...addition.fields, tools, ...all }), warnings };
}

export async function execute(this: IExecuteFunctions): Promise<INodeExecutionData[][]> {
	const parameters = new NodeParameters(this);
	const optionsOf = parameters.options();
	const form = parameters.derive(['functions'], (index) =>
		fromForm(parameters.get('functions', index)),
	);
	// A batch usually brings the same document on every item.
	let last: { key: unknown; additions: Promise<Addition[]> } | undefined;
	const convert = (source: keyof typeof PASTED, content: Content, options: JsonRecord) => {
		const key = [content.value, content.label, options];
		if (!last || !isEqual(last.key, key))
			last = {
				key,
				additions: fromContent(source, content, options, this.getExecutionCancelSignal()),
			};
		return last.additions;
	};

	const generate = async (json: JsonRecord, index: number) => {
		const source = readKey(parameters.raw('source') ?? 'form', 'Source', SOURCES);
		const onItem = await trustedTools(this, json.tools, true);
		if (source === 'form') return (await form(index)).map((each) => extend(json, onItem, each));
		const content = await readContent(this, parameters, source, index);
		const isOwn = source !== 'openApi' && isOwnList(json, content);
		const earlier = isOwn ? { tools: undefined, warnings: [] } : onItem;
		const isMapped = source !== 'openApi' && parameters.hasExpression(PASTED[source].name);
		const { tools: value, warnings = [] } = isMapped
			? await trustedTools(this, content.value)
			: { tools: content.value };
		return (await convert(source, { ...content, value }, optionsOf(index))).map((each) =>
			extend(json, earlier, {
				...each,
				warnings: [content.warnings, warnings, each.warnings].flat(),
			}),
		);
	};

	const hints = new Set<string>();
	const output = await eachItem(this, async ({ json, binary }, index) => {
		const made = await generate(json, index);
		for (const warning of made.flatMap((each) => each.warnings)) hints.add(warning);
		return made.map((each) => ({ json: each.json, ...(binary && { binary }) }));
	});
	showHints(this, hints);
	return output;
}
