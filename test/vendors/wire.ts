export class Refusal extends Error {
	constructor(
		message,
		readonly status = 400,
		readonly headers = {},
	) {
		super(message);
	}
}

export function demand(condition, message) {
	if (!condition) throw new Refusal(message);
}

/** Text as a stream delivers it. */
export const pieces = (text) => text.match(/[^]{1,3}/g) ?? [];

export const data = (value) => `data: ${JSON.stringify(value)}\n\n`;

/** Only the model that made a signature takes it back. */
export const signatureOf = (model, id) => Buffer.from(`signed ${model} ${id}`).toString('base64');
export function isOwnSignature(signature, model) {
	const [word, signer] = Buffer.from(signature, 'base64').toString().split(' ');
	return word !== 'signed' || signer === model;
}

/** What a model thinks before it makes calls. */
export const THOUGHT = 'I should look that up.';

/** A tool's result as data where it is JSON. */
export const parsed = (text) => {
	try {
		return JSON.parse(text);
	} catch {
		return text;
	}
};
