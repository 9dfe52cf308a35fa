// What the service demands of input items, alone and as a history.
const { invalid, maxLength, notFound, oneOf, required, unknownParameter } = require('./errors');
const { encryptedContentFor, isFromModel, pairCalls, typeOf } = require('./items');
const { checkName } = require('./request-rules');

const MAX_OUTPUT = 10_485_760;
const INPUT_PARTS = ['input_text', 'input_image', 'input_file'];

const notPersisted = (id) =>
	notFound(
		`Item with id '${id}' not found. Items are not persisted when \`store\` is set to false. Try again with \`store\` set to true, or remove this item from your input.`,
		'input',
	);

function checkParts(parts, allowed, where) {
	if (typeof parts === 'string') return;
	if (!Array.isArray(parts)) {
		throw invalid(
			`Invalid type for '${where}': expected one of a string or array of objects.`,
			where,
			'invalid_type',
		);
	}
	parts.forEach((part, i) => {
		const param = `${where}[${i}]`;
		required(part?.type, `${param}.type`);
		oneOf(part.type, allowed, param);
		if (part.type.endsWith('_text')) required(part.text, `${param}.text`);
		if (part.type === 'input_image') required(part.image_url ?? part.file_id, `${param}.image_url`);
		if (part.type === 'input_file')
			required(part.file_data ?? part.file_url ?? part.file_id, `${param}.file_id`);
		if (part.image_url && !/^(https?:\/\/|data:image\/)/.test(part.image_url)) {
			throw invalid(
				`Invalid '${param}.image_url'. Expected a valid URL, but got a value with an invalid format.`,
				`${param}.image_url`,
				'invalid_value',
			);
		}
		if (part.file_data && !/^data:(?!audio|video)[^,]+;base64,/.test(part.file_data)) {
			throw invalid(
				`Invalid file data: '${param}.file_data'. Expected a base64-encoded data URL with a valid file MIME type.`,
				`${param}.file_data`,
				'invalid_value',
			);
		}
	});
}

function checkShape(item, where) {
	maxLength(item.call_id, 64, `${where}.call_id`);
	const needs = (...fields) =>
		fields.forEach((field) => required(item[field], `${where}.${field}`));
	switch (typeOf(item)) {
		case 'message':
			needs('role', 'content');
			oneOf(item.role, ['assistant', 'system', 'developer', 'user'], where);
			checkParts(
				item.content,
				item.role === 'assistant' ? ['output_text', 'refusal'] : INPUT_PARTS,
				`${where}.content`,
			);
			break;
		case 'reasoning':
			if ('status' in item) throw unknownParameter(`${where}.status`);
			needs('id', 'summary');
			break;
		case 'function_call':
			needs('call_id', 'name', 'arguments');
			checkName(item.name, `${where}.name`);
			break;
		case 'function_call_output':
		case 'custom_tool_call_output':
			needs('call_id', 'output');
			checkParts(item.output, INPUT_PARTS, `${where}.output`);
			maxLength(item.output, MAX_OUTPUT, `${where}.output`);
			break;
	}
}

/** Checks each new item, and returns them with references resolved. */
function acceptItems(items, earlier, state, param = 'input') {
	if (!Array.isArray(items))
		throw invalid(
			`Invalid type for '${param}': expected an array of input items.`,
			param,
			'invalid_type',
		);
	let seen;
	return items.map((given, i) => {
		const where = `${param}[${i}]`;
		if (typeof given !== 'object' || given === null) {
			throw invalid(`Invalid type for '${where}': expected an input item.`, where, 'invalid_type');
		}
		const isReference = typeOf(given) === 'item_reference';
		if (isReference) required(given.id, `${where}.id`);
		const issued = state.issued.get(given.id);
		const isBare = isReference || (given.type === 'reasoning' && !given.encrypted_content);
		checkShape(given, where);
		if (isBare && !issued?.stored) throw notPersisted(given.id);
		if (given.type === 'reasoning' && given.encrypted_content) {
			if (
				given.encrypted_content !==
				(issued?.item.encrypted_content ?? encryptedContentFor(given.id))
			) {
				throw invalid(
					`The encrypted content for item ${given.id} could not be verified.`,
					null,
					'invalid_encrypted_content',
				);
			}
		}
		if (state.expiredContainers.has(given.container_id)) throw invalid('Container is expired.');
		if (given.id) {
			seen ??= new Set(earlier.map(({ id }) => id));
			// The `id` of a local shell result names its call, not the item.
			if (seen.has(given.id) && given.type !== 'local_shell_call_output') {
				throw invalid(
					`Duplicate item found with id ${given.id}. Remove duplicate items from your input and try again.`,
					param,
				);
			}
			seen.add(given.id);
		}
		return isReference ? issued.item : given;
	});
}

function checkReasoning(input, earlier, { issued }) {
	const present = new Set(earlier.filter(({ type }) => type === 'reasoning').map(({ id }) => id));
	input.forEach((item, i) => {
		const origin = issued.get(item.id);
		if (item.type === 'reasoning') {
			present.add(item.id);
			const next = input[i + 1];
			if (!next?.id || (origin ? next.id !== origin.nextId : !isFromModel(next))) {
				throw invalid(
					`Item '${item.id}' of type 'reasoning' was provided without its required following item.`,
					'input',
				);
			}
		} else if (origin?.reasoningId && !present.has(origin.reasoningId)) {
			throw invalid(
				`Item '${item.id}' of type '${typeOf(item)}' was provided without its required 'reasoning' item: '${origin.reasoningId}'.`,
				'input',
			);
		}
	});
}

function checkCalls(items) {
	const words = (type) => type.replaceAll('_', ' ');
	const { pairs, unanswered } = pairCalls(items);
	const orphan = pairs.find(({ call }) => !call);
	if (orphan)
		throw invalid(
			`No tool call found for ${words(orphan.type)} output with call_id ${orphan.id}.`,
			'input',
		);
	const [open] = unanswered;
	if (open?.type === 'mcp_approval_request') {
		throw invalid(
			`The following MCP approval requests do not have an approval: ${open.id}.`,
			'input',
		);
	}
	if (open) throw invalid(`No tool output found for ${words(open.type)} ${open.call_id}.`, 'input');
}

/** Checks a request's input against the items that the server already holds for it. */
function acceptInput(given, earlier, state) {
	const list = typeof given === 'string' ? [{ role: 'user', content: given }] : (given ?? []);
	const input = acceptItems(list, earlier, state);
	checkReasoning(input, earlier, state);
	const items = earlier.concat(input);
	checkCalls(items);
	return { input, items };
}

module.exports = { acceptItems, acceptInput };
