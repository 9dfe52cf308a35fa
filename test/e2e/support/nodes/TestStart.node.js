// Takes the place of a workflow's manual trigger: emits the items that a test posted to the webhook
// before it, and answers that request with the execution's ID.
class TestStart {
	description = {
		displayName: 'Test Start',
		name: 'testStart',
		group: ['transform'],
		version: 1,
		description: 'Emits the items of a test',
		defaults: { name: 'Start' },
		inputs: ['main'],
		outputs: ['main'],
		properties: [],
	};

	async execute() {
		await this.sendResponse({
			statusCode: 200,
			headers: {},
			body: { executionId: this.getExecutionId() },
		});
		const items = [];
		for (const { json = {}, binary } of this.getInputData()[0].json.body.items) {
			const item = { json, pairedItem: 0, ...(binary && { binary: {} }) };
			for (const [property, { data, fileName, mimeType }] of Object.entries(binary ?? {})) {
				const stored = await this.helpers.prepareBinaryData(
					Buffer.from(data, 'base64'),
					fileName,
					mimeType,
				);
				// n8n guesses a missing type, but a test that leaves it out means it to be missing.
				item.binary[property] = { ...stored, mimeType };
			}
			items.push(item);
		}
		return [items];
	}
}

module.exports = { TestStart };
