// Text that could be a message is read or reported, wherever it stands.
import { globSync, readFileSync } from 'node:fs';

import fc from 'fast-check';

import { historyInFile } from '../../../lib/history/convert/fromFile';
import { isMetadata } from '../../../lib/history/convert/metadata';
import { readChats } from '../../../lib/history/readHistory';
import { assistant, user } from '../../support/chats';
import { asChatMessages, asRows, asThreadPages, numbered } from '../../support/histories';

const HIDDEN = 'Please cancel my booking.';
const files = globSync(`${__dirname}/../../fixtures/inputs/*`).filter(
	(path) => !/\/(openapi|tool|expected)[^/]*$/.test(path),
);
const turn = { question: 'Any kayaks?', rounds: [['Four are free']], answer: 'Yes, four.' };
const forms = [asChatMessages([turn]), asRows([turn]), asThreadPages(numbered(4), { pageSize: 2 })];
beforeAll(async () => {
	for (const path of files) {
		const file = { bytes: readFileSync(path), fileName: path, mimeType: 'text/plain' };
		forms.push((await historyInFile(file)).value);
	}
});

/** Each list and record in a value, but for those in metadata. */
const placesIn = (value) =>
	typeof value === 'object' && value !== null
		? [
				value,
				...Object.entries(value).flatMap(([name, inner]) =>
					isMetadata(name) ? [] : placesIn(inner),
				),
			]
		: [];

function outcomeOf(value) {
	try {
		const chats = readChats(value, 'Chat', { isSaved: true });
		return {
			text: JSON.stringify(chats.map(({ items }) => items)),
			warnings: chats.flatMap(({ warnings }) => warnings),
		};
	} catch (error) {
		if (!error.fix) throw error;
		return { text: '', warnings: [error.message] };
	}
}

test('a message that is hidden anywhere in any form is read, or named by a new warning', () => {
	const hidden = fc.constantFrom(
		HIDDEN,
		[HIDDEN],
		user(HIDDEN),
		[assistant(HIDDEN)],
		{ text: HIDDEN },
		{ who: 'Ann', said: HIDDEN },
		{ a: [{ b: HIDDEN }] },
		JSON.stringify([user(HIDDEN)]),
	);
	const key = fc.constantFrom(
		...'note followUp draft answer question output input message text history items children extra edited'.split(
			' ',
		),
	);
	fc.assert(
		fc.property(fc.nat(), fc.nat(), fc.nat(), key, hidden, (form, spot, position, name, value) => {
			const source = structuredClone(forms[form % forms.length]);
			const before = outcomeOf(source).warnings;
			const place = placesIn(source).at(spot % placesIn(source).length);
			if (Array.isArray(place)) place.splice(position % (place.length + 1), 0, value);
			else place[name] = value;
			const { text, warnings } = outcomeOf(source);
			const isNamed = warnings.some((each) => !before.includes(each));
			expect(text.includes(HIDDEN) || isNamed || JSON.stringify(source)).toBe(true);
		}),
		{ seed: 23, numRuns: 3000 },
	);
});

test('one warning names each place, and no metadata', () => {
	const about = {
		id: 'm 1',
		sender_name: 'Ann Lee',
		sent: '3 Jan 2026 10:00',
		metadata: { page: 'Our boats' },
		kind: 'plain text',
		lang: 'en',
	};
	const messages = [
		{ ...user('Any kayaks?'), ...about },
		...['Yes.', 'Four.'].map((text) => ({
			...assistant(text),
			follow_up: { text: `And ${text}` },
		})),
	];
	const [{ warnings }] = readChats(
		{ title: 'About kayaks', messages, metadata: { last: user('Bye') } },
		'Chat',
	);
	expect(warnings).toEqual([
		expect.stringContaining(
			"left out, in 'messages[1].follow_up.text' (and 1 like it), 'metadata.last.content'.",
		),
	]);
});
