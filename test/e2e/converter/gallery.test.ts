// Agents from n8n's template gallery, before and after their conversion.
import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';

import { describeWithShared, sharedPath } from '../../support/sharedData';
import { useBeforeAndAfter, withPlainSteps } from '../support/beforeAndAfter';
import { useVendors } from '../support/subNodes';
import { useN8n } from '../support/suite';

const GALLERY = process.env.GALLERY ?? 'real/gallery';
const FOLDER = sharedPath(GALLERY);
const files = existsSync(FOLDER) ? readdirSync(FOLDER) : [];

describeWithShared(GALLERY, 'a gallery agent does the same', () => {
	const suite = useN8n();
	const world = useBeforeAndAfter(suite, useVendors(suite));

	test.each(files.length > 0 ? files : ['none'])('%s', async (file) => {
		const workflow = JSON.parse(readFileSync(join(FOLDER, file), 'utf8'));
		const start = (round) => ({ json: { body: { items: [{ n: round }] } } });
		const { before, after, notes } = await world.play(workflow, { start });
		expect(notes[0].outcome).toBe('converted');
		expect(after).toMatchObject([0, 1].map(() => ({ End: [{ output: expect.anything() }] })));
		expect(withPlainSteps(after)).toEqual(withPlainSteps(before));
	});
});
