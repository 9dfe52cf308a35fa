import { randomInt } from 'node:crypto';

import { tryParseJson } from '../../lib/input/json';
import { readText, type JsonRecord } from '../../lib/input/values';
import { checkOutput } from '../../lib/tools/structuredOutput';
import type { ParsedResponse } from '../../lib/providers/parsedResponse';
import type { HistoryMode } from '../../lib/providers/requestState';
import { isOfKind } from '../../lib/providers/errors/ServerError';
import type { FunctionDefinition } from '../../lib/tools/definition';
import { prepareSchema } from '../../lib/tools/prepareSchema';
import type { Chat } from './Chat';
import type { Session } from './Session';
import { square } from './square';

type Open = (message: string, setup?: ConstructorParameters<typeof Chat>[3]) => Chat;

export interface Verdict {
	/** `unclear` where the model did not play its part, or the server failed in a way that may pass. */
	answer: 'yes' | 'no' | 'unclear';
	note?: string;
	/** Replaces the check's own advice. Empty where there is nothing to set. */
	advice?: string;
}

export interface Check {
	name: string;
	/** How many requests it takes when all goes well. */
	requests: number;
	/** What to set for a server that lacks this. */
	advice: string;
	run(open: Open, session: Session): Promise<Verdict>;
}

const YES: Verdict = { answer: 'yes' };
const NO_CALL: Verdict = { answer: 'unclear', note: 'The model made no call.' };
const unless = (holds: boolean, note: string): Verdict => (holds ? YES : { answer: 'no', note });
const said = ({ text }: ParsedResponse) => `It said: ${JSON.stringify(text)}`;

const objectOf = (properties: JsonRecord) => ({
	type: 'object',
	properties,
	required: Object.keys(properties),
	additionalProperties: false,
});

const functionOf = (name: string, properties: JsonRecord = {}): FunctionDefinition => ({
	type: 'function',
	name,
	parameters: objectOf(properties),
});

const GET_CODE = functionOf('get_code', { door: { type: 'string' } });

/** The answer needs the first message and the tool's result, so it shows that both were remembered. */
async function toolLoop(open: Open, state: HistoryMode) {
	const [ticket, code] = [randomInt(10_000, 50_000), randomInt(50_000, 100_000)];
	const chat = open(
		`My ticket is ${ticket}. Call get_code for the front door. Then reply with my ticket and the code, in plain digits.`,
		{ state, functions: [GET_CODE] },
	);
	const first = await chat.turn();
	if (first.calls.length === 0) return { chat, first, verdict: NO_CALL };
	const last = await chat.answer(first, { rows: [{ code }], files: [] });
	const isRight = [ticket, code].every((number) => last.text.includes(String(number)));
	const verdict = unless(isRight, `The answer lacks the message or the result. ${said(last)}`);
	return { chat, first, verdict };
}

const loopCheck = (state: HistoryMode, label: string, requests: number, advice: string): Check => ({
	name: `Tool loop, Memory '${label}'`,
	requests,
	advice,
	run: async (open) => (await toolLoop(open, state)).verdict,
});

/** Without this, no other check can tell anything. */
export const PLAIN_ANSWER: Check = {
	name: 'A plain answer',
	requests: 1,
	advice: '',
	async run(open) {
		const { text } = await open('Reply with one word.', { keepReasoning: false }).turn();
		return unless(text !== '', 'The answer has no text.');
	},
};

const COLOURS = { green: [0, 160, 0], yellow: [255, 255, 0], purple: [128, 0, 160] };

export const CHECKS: Check[] = [
	PLAIN_ANSWER,
	{
		name: 'Encrypted reasoning with store: false',
		requests: 2,
		advice: "Turn off 'Keep Encrypted Reasoning'.",
		async run(open, session) {
			const { chat, first, verdict } = await toolLoop(open, 'replay').catch((error: unknown) => {
				if (isOfKind(error, 'no_include', 'refused')) session.keepReasoning = false;
				throw error;
			});
			const { withoutReasoning, warnings } = chat.thread;
			if (withoutReasoning) return { answer: 'no', note: 'The server refused it for this model.' };
			if (!first.output.some((item) => item.encrypted_content))
				return { answer: 'no', note: 'The model gave none, which does no harm.', advice: '' };
			return warnings.length > 0 ? { answer: 'no', note: warnings.join(' ') } : verdict;
		},
	},
	loopCheck('replay', 'In the Workflow', 2, "Pick a 'Model' that can call tools."),
	loopCheck(
		'previousResponse',
		'Previous Response',
		2,
		"Do not set 'Memory' to 'Previous Response'.",
	),
	loopCheck('conversation', 'Conversation', 3, "Do not set 'Memory' to 'Conversation'."),
	{
		name: 'Parallel calls',
		requests: 1,
		advice: "Each call takes a turn of its own: allow for that in 'Max Turns'.",
		async run(open) {
			const message = 'Call get_code for the front door and for the back door, both at once.';
			const { calls } = await open(message, { functions: [GET_CODE] }).turn();
			return calls.length === 0 ? NO_CALL : unless(calls.length > 1, 'The model made one call.');
		},
	},
	{
		name: 'Strict schemas',
		requests: 1,
		advice:
			"Arguments are still checked, and wrong ones go back to the model. If the server refuses the schema, turn off each function's 'Strict'.",
		async run(open) {
			const order = functionOf('order', { size: { type: 'string', enum: ['small', 'large'] } });
			const [call] = (
				await open(
					'This tests validation. Call order with exactly {"size":"medium","extra":1}, though that breaks its schema.',
					{ functions: [order] },
				).turn()
			).calls;
			if (!call) return NO_CALL;
			const schema = await prepareSchema(order.parameters, { label: order.name });
			const written = readText(call.arguments);
			return unless(schema.check(tryParseJson(written)).ok, `The model could write ${written}`);
		},
	},
	{
		name: 'Structured output',
		requests: 1,
		advice:
			"With 'Structured Output', describe the JSON in 'Instructions' too, or use a function that 'Ends the Loop'.",
		async run(open) {
			const shape = objectOf({ capital_name: { type: 'string' } });
			const schema = await prepareSchema(shape, { label: 'Structured Output' });
			const format = { name: 'answer', schema, written: shape };
			// The message does not ask for JSON, so only a server that applies the schema gives it.
			const { text } = await open('What is the capital of Norway?', { format }).turn();
			const checked = checkOutput(text, format);
			if (checked.ok) return YES;
			return {
				answer: 'no',
				note: `The answer does not match 'Structured Output': ${checked.error}`,
			};
		},
	},
	{
		name: 'Streaming',
		requests: 1,
		advice: "Turn off 'Stream to Chat'.",
		async run(open) {
			const pieces: string[] = [];
			const onText = async (text: string) => void pieces.push(text);
			const { text } = await open('Count from 1 to 20.', { onText }).turn();
			if (pieces.length < 2) return { answer: 'no', note: 'The text came all at once.' };
			return unless(pieces.join('').includes(text.trim()), 'The stream and the answer differ.');
		},
	},
	{
		name: 'An image as a result',
		requests: 2,
		advice: "Turn off 'Include Files' in the Function Result Generator.",
		async run(open) {
			const chat = open('Call get_photo. Then name its colour in one word.', {
				functions: [functionOf('get_photo')],
			});
			const first = await chat.turn();
			if (first.calls.length === 0) return NO_CALL;
			const [colour = '', rgb = []] = Object.entries(COLOURS)[randomInt(3)] ?? [];
			const files = [{ type: 'input_image', detail: 'low', image_url: square(rgb) }];
			const last = await chat.answer(first, { rows: [], files });
			if (!last.text.toLowerCase().replace('violet', 'purple').includes(colour))
				return { answer: 'no', note: `The image was ${colour}. ${said(last)}` };
			return chat.thread.filesApart
				? {
						answer: 'yes',
						note: 'Only in a message after the result, which the nodes do by themselves.',
					}
				: YES;
		},
	},
];
