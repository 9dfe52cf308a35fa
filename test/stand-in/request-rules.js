// What the service demands of a model request, apart from its input.
const {
	checkMetadata,
	inRange,
	invalid,
	maxLength,
	oneOf,
	onlyKnown,
	required,
} = require('./errors');
const { strictSchemaProblem, topLevelProblem } = require('./strict-schema');

const PARAMETERS = `access_programs background background_options context_management conversation
	image include input instructions max_output_tokens max_tool_calls metadata model moderation
	parallel_tool_calls previous_response_id prompt prompt_cache_key prompt_cache_options
	prompt_cache_retention reasoning safety_identifier service_tier storage_routing store stream
	stream_options temperature text tool_choice tools top_logprobs top_p truncation user`.split(/\s+/);

function checkName(name, param) {
	required(name, param);
	maxLength(name, 64, param);
	if (!/^[a-zA-Z0-9_-]+$/.test(name)) {
		throw invalid(
			`Invalid '${param}': string does not match pattern. Expected a string that matches the pattern '^[a-zA-Z0-9_-]+$'.`,
			param,
			'invalid_value',
		);
	}
}

function checkTool(tool, where) {
	required(tool?.type, `${where}.type`);
	if (tool.type === 'function' || tool.type === 'custom') checkName(tool.name, `${where}.name`);
	if (tool.type === 'namespace')
		tool.tools?.forEach((inner, i) => checkTool(inner, `${where}.tools[${i}]`));
	const problem =
		tool.type === 'function' &&
		tool.parameters &&
		(tool.strict ? strictSchemaProblem : topLevelProblem)(tool.parameters);
	if (problem) {
		throw invalid(
			`Invalid schema for function '${tool.name}': ${problem}`,
			`${where}.parameters`,
			'invalid_function_parameters',
		);
	}
}

function checkToolChoice(choice, tools) {
	if (typeof choice === 'string') {
		oneOf(choice, ['none', 'auto', 'required'], 'tool_choice');
		if (choice === 'required' && tools.length === 0) {
			throw invalid(
				"Tool choice 'required' must be specified with 'tools' parameter.",
				'tool_choice',
			);
		}
		return;
	}
	if (choice.type === 'allowed_tools')
		return choice.tools?.forEach((one) => checkToolChoice(one, tools));
	const family = (type = '') => type.replace(/^(web_search|computer).*/, '$1');
	const isChosen = (tool) =>
		family(tool.type) === family(choice.type) &&
		(tool.type === 'mcp' ? tool.server_label === choice.server_label : tool.name === choice.name);
	if (!tools.flatMap((tool) => [tool, ...(tool.tools ?? [])]).some(isChosen)) {
		throw invalid(
			`Tool choice '${choice.name ?? choice.type}' not found in 'tools' parameter.`,
			'tool_choice',
		);
	}
}

function checkFormat({ text, input }) {
	const format = text?.format;
	if (format?.type === 'json_object' && !/json/i.test(JSON.stringify(input))) {
		throw invalid(
			"Response input messages must contain the word 'json' in some form to use 'text.format' of type 'json_object'.",
			'input',
		);
	}
	if (format?.type !== 'json_schema') return;
	checkName(format.name, 'text.format.name');
	required(format.schema, 'text.format.schema');
	const problem = format.strict && strictSchemaProblem(format.schema);
	if (problem) {
		throw invalid(
			`Invalid schema for response_format '${format.name}': ${problem}`,
			'text.format.schema',
			'invalid_json_schema',
		);
	}
}

function checkRequest(body, extraParameters = []) {
	onlyKnown(body, [...PARAMETERS, ...extraParameters]);
	required(body.model, 'model');
	inRange(body.max_output_tokens, [16, Infinity], 'max_output_tokens');
	inRange(body.temperature, [0, 2], 'temperature', 'decimal');
	inRange(body.top_p, [0, 1], 'top_p', 'decimal');
	maxLength(body.safety_identifier, 64, 'safety_identifier');
	checkMetadata(body.metadata);
	const tools = body.tools ?? [];
	if (!Array.isArray(tools))
		throw invalid("Invalid type for 'tools': expected an array of tools.", 'tools', 'invalid_type');
	tools.forEach((tool, i) => checkTool(tool, `tools[${i}]`));
	if (body.tool_choice) checkToolChoice(body.tool_choice, tools);
	checkFormat(body);
}

module.exports = { checkName, checkRequest };
