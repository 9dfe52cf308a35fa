import type { IExecuteFunctions } from 'n8n-workflow';

import { charsetOf, decodeText } from '../../lib/input/decode';
import { assertSize, LIMITS } from '../../lib/input/limits';
import { Problem } from '../../lib/input/problem';
import { isBlank, readId } from '../../lib/input/values';
import { loadFile } from '../../lib/n8n/binary';
import { binaryField } from '../../lib/n8n/itemFiles';
import type { NodeParameters } from '../../lib/n8n/NodeParameters';
import { emptyFile } from '../../lib/input/fileType';

export interface SourceContent {
	value: unknown;
	/** The parameter or file that it came from. */
	label: string;
	warnings: string[];
}

export const PASTED_PARAMETERS = {
	json: { name: 'json', label: 'Tool JSON' },
	assistant: { name: 'assistant', label: 'Assistant' },
	openApi: { name: 'document', label: 'Document' },
};

const TOO_LARGE_ADVICE =
	"Keep only the tools or operations that the model needs. 'Tags' and 'Operations' act after reading, so cut the document first, with a tool such as openapi-format, or use the vendor's document for one product.";

async function readFile(
	context: IExecuteFunctions,
	field: string,
	index: number,
): Promise<SourceContent> {
	const binary = binaryField(context, context.getInputData()[index] ?? { json: {} }, field);
	const label = binary.fileName ?? field;
	const { bytes, mimeType } = await loadFile(
		context,
		binary,
		LIMITS.documentBytes,
		TOO_LARGE_ADVICE,
	);
	const { text, warnings } = await decodeText(bytes, label, charsetOf(binary.mimeType));
	if (isBlank(text)) throw emptyFile(label);
	if (text.includes('\0') || mimeType === 'application/pdf') {
		throw new Problem(
			`The file '${label}' is not text (${mimeType})`,
			'Use the JSON or YAML file itself. Unpack an archive first.',
		);
	}
	return { value: text, label, warnings };
}

/** What the user pasted, or the text of the item's file. */
export async function readContent(
	context: IExecuteFunctions,
	parameters: NodeParameters,
	source: keyof typeof PASTED_PARAMETERS,
	index: number,
): Promise<SourceContent> {
	if (parameters.raw('readFrom') === 'binary')
		return await readFile(context, readId(parameters.get('binaryField', index)), index);
	const { name, label } = PASTED_PARAMETERS[source];
	const value = parameters.get(name, index);
	if (isBlank(value)) {
		throw new Problem(
			`'${label}' is empty`,
			"Paste it, or check its expression. If it arrives as a file, set 'Read From' to 'Binary File'.",
		);
	}
	if (typeof value === 'string')
		assertSize(`'${label}'`, value.length, LIMITS.documentBytes, TOO_LARGE_ADVICE);
	return { value, label, warnings: [] };
}
