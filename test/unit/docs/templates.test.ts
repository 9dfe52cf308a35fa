import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';

import { Canvas } from '../../../converter/Canvas';
import { convert } from '../../../converter/convert';
import {
	boxAt,
	boxOf,
	isStickyNote,
	labelBoxOf,
	mainWirePath,
	overlaps,
} from '../../../converter/geometry';
import { APPENDER, isOwn } from '../../../converter/ownNodes';

const FOLDER = join(__dirname, '../../../templates');

describe.each(readdirSync(FOLDER))('%s', (file) => {
	const template = JSON.parse(readFileSync(join(FOLDER, file), 'utf8'));
	const canvas = new Canvas(template);
	const boxFor = (node) =>
		isStickyNote(node)
			? boxAt(node.position, node.parameters.width, node.parameters.height)
			: boxOf(node, canvas.wires);
	const touchedBy = (parts, except) =>
		canvas.nodes
			.filter(({ name }) => !except.includes(name))
			.filter((node) => {
				const box = boxFor(node);
				const own = isStickyNote(node) ? [box] : [box, labelBoxOf(box)];
				return own.some((each) => parts.some((part) => overlaps(part, each)));
			})
			.map(({ name }) => name);

	test('nothing covers a node, its name or a note', () => {
		const pairs = canvas.nodes.flatMap((node) =>
			touchedBy([boxFor(node)], [node.name]).map((name) => `${node.name} on ${name}`),
		);
		expect(pairs).toEqual([]);
	});

	test('the wire back runs under no node', () => {
		const hidden = canvas.wires
			.filter(({ from }) => isOwn(canvas.node(from), APPENDER))
			.flatMap(({ from, to }) =>
				touchedBy(mainWirePath(boxFor(canvas.get(from)), boxFor(canvas.get(to))), [from, to]),
			);
		expect(hidden).toEqual([]);
	});

	test('the converter finds nothing to upgrade', () => {
		expect(convert(template).notes).toEqual([{ text: expect.stringContaining('nothing changed') }]);
	});

	test('each Appender has one input', () => {
		const appenders = canvas.nodes.filter((node) => isOwn(node, APPENDER));
		expect(appenders.filter(({ typeVersion }) => typeVersion !== 2)).toEqual([]);
	});
});
