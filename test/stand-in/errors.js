// Refusals, in the service's own form.

class ApiError extends Error {
	constructor(status, message, { type = 'invalid_request_error', param = null, code = null } = {}) {
		super(message);
		this.status = status;
		this.details = { message, type, param, code };
	}
}

const invalid = (message, param = null, code = null) => new ApiError(400, message, { param, code });
const notFound = (message, param = null) => new ApiError(404, message, { param });
const unknownParameter = (param) =>
	invalid(`Unknown parameter: '${param}'.`, param, 'unknown_parameter');

function required(value, param) {
	if (value === undefined || value === null) {
		throw invalid(`Missing required parameter: '${param}'.`, param, 'missing_required_parameter');
	}
}

function onlyKnown(body, names) {
	const unknown = Object.keys(body).find((key) => !names.includes(key));
	if (unknown !== undefined) throw unknownParameter(unknown);
}

function oneOf(value, allowed, param) {
	if (value === undefined || allowed.includes(value)) return;
	const quoted = allowed.map((name) => `'${name}'`);
	const list = `${quoted.slice(0, -1).join(', ')} and ${quoted.at(-1)}`;
	throw invalid(
		`Invalid value: '${value}'. Supported values are: ${list}.`,
		param,
		'invalid_value',
	);
}

function maxLength(value, limit, param) {
	if (!(value?.length > limit)) return;
	const [kind, one] = Array.isArray(value) ? ['array', 'an array'] : ['string', 'a string'];
	throw invalid(
		`Invalid '${param}': ${kind} too long. Expected ${one} with maximum length ${limit}, but got ${one} with length ${value.length} instead.`,
		param,
		`${kind}_above_max_length`,
	);
}

function inRange(value, [min, max], param, kind = 'integer') {
	if (value === undefined || value === null) return;
	if (kind === 'integer' ? !Number.isInteger(value) : typeof value !== 'number') {
		throw invalid(
			`Invalid type for '${param}': expected ${kind}, but got ${JSON.stringify(value)} instead.`,
			param,
			'invalid_type',
		);
	}
	if (value >= min && value <= max) return;
	const [side, end, bound] =
		value < min ? ['below', 'min', `>= ${min}`] : ['above', 'max', `<= ${max}`];
	throw invalid(
		`Invalid '${param}': ${kind} ${side} ${end}imum value. Expected a value ${bound}, but got ${value} instead.`,
		param,
		`${kind}_${side}_${end}_value`,
	);
}

function checkMetadata(metadata) {
	const pairs = Object.entries(metadata ?? {});
	if (pairs.length > 16) {
		throw invalid(
			`Invalid 'metadata': too many properties. Expected an object with at most 16 properties, but got an object with ${pairs.length} properties instead.`,
			'metadata',
			'object_above_max_properties',
		);
	}
	for (const [key, value] of pairs) {
		const param = `metadata.${key}`;
		if (typeof value !== 'string')
			throw invalid(`Invalid type for '${param}': expected a string.`, param, 'invalid_type');
		maxLength(key, 64, param);
		maxLength(value, 512, param);
	}
}

module.exports = {
	ApiError,
	invalid,
	notFound,
	unknownParameter,
	required,
	onlyKnown,
	oneOf,
	maxLength,
	inRange,
	checkMetadata,
};
