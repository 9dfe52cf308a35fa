import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';

const FOLDER = join(__dirname, '../../../templates');

/** A node is at least this large. */
const boxOf = ({ name, position: [x, y], parameters: { width = 96, height = 96 } }) => ({
	name,
	x,
	y,
	width,
	height,
});
const overlap = (a, b) =>
	a.x < b.x + b.width && b.x < a.x + a.width && a.y < b.y + b.height && b.y < a.y + a.height;

test.each(readdirSync(FOLDER))('nothing in %s covers another node or a note', (file) => {
	const boxes = JSON.parse(readFileSync(join(FOLDER, file), 'utf8')).nodes.map(boxOf);
	const pairs = boxes.flatMap((a, at) =>
		boxes.slice(at + 1).flatMap((b) => (overlap(a, b) ? `${a.name}, ${b.name}` : [])),
	);
	expect(pairs).toEqual([]);
});
