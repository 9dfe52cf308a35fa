// Where the API description lags behind the service. Each patch names its evidence.

function patchSpec(schemas) {
	const optional = (name, field) => {
		schemas[name].required = schemas[name].required.filter((key) => key !== field);
	};
	const allow = (schema, fields) => {
		for (const field of fields) schema.properties[field] = {};
	};

	// Optional in the SDK's types, and accepted without it in recorded traffic.
	optional('OutputTextContent', 'logprobs');
	// Required but never defined. The SDK's types have only `approval_request_id`.
	optional('MCPApprovalResponse', 'request_id');
	// Accepted as null in recorded traffic.
	schemas.FunctionToolCall.properties.status.nullable = true;

	// Fields that the SDK's types have gained.
	for (const name of ['FunctionTool', 'FunctionToolCall', 'CustomToolParam', 'CustomToolCall']) {
		allow(schemas[name], ['async']);
	}
	const image = schemas.ImageGenTool;
	allow(image, ['complexity', 'frame_count', 'frame_duration_ms', 'svg']);
	image.properties.output_format.enum.push('gif', 'svg');
	image.properties.quality.enum.push('xhigh', 'max');

	// Fields that the service puts on recorded output items, which are replayed as they came.
	allow(schemas.ImageGenToolCall, [
		'action',
		'background',
		'output_format',
		'quality',
		'revised_prompt',
		'size',
	]);
	allow(schemas.FileSearchToolCall.properties.results.anyOf[0].items, ['vector_store_id']);
}

module.exports = { patchSpec };
