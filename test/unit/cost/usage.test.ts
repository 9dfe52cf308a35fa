import { sumUsage, NO_USAGE, readUsage } from '../../../lib/cost/usage';

describe('readUsage', () => {
	it('gives nothing where a server sent no usage', () => {
		expect(readUsage(null)).toBeUndefined();
	});

	it("reads the names of Chat Completions, and keeps the server's own fields", () => {
		const raw = {
			prompt_tokens: '7',
			completion_tokens: 3,
			prompt_tokens_details: { cached_tokens: 2 },
		};
		expect(readUsage(raw)).toStrictEqual({
			...raw,
			input_tokens: 7,
			input_tokens_details: { cached_tokens: 2 },
			output_tokens: 3,
			total_tokens: 10,
		});
	});
});

describe('sumUsage', () => {
	it('adds numbers at any depth, and drops what is no number', () => {
		const turn = readUsage({
			input_tokens: 5,
			output_tokens: 1,
			cost_details: { fee: 2 },
			is_byok: true,
		});
		expect(sumUsage(sumUsage(NO_USAGE, turn), turn)).toStrictEqual({
			input_tokens: 10,
			output_tokens: 2,
			total_tokens: 12,
			cost_details: { fee: 4 },
		});
	});

	it('keeps the total for a reply without usage', () => {
		expect(sumUsage(NO_USAGE, undefined)).toEqual(NO_USAGE);
	});
});
