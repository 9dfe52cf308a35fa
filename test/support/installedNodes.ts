// n8n's own nodes, from the n8n that the tests install, for the engine in process.
import { join } from 'node:path';

import memoize from 'lodash/memoize';

import { installN8n } from '../../scripts/lib/install-n8n';
import { useEngine } from './engine';

/** Resolves to a function that gives the node of a type. */
export async function installedNodes() {
	const modules = join(await installN8n(), '../../..');
	// Only the Wait node's forms use this, and Jest cannot load it.
	jest.doMock(join(modules, 'sanitize-html'), () => ({}));
	return memoize((type) => {
		const [folder, name] = type.split('.');
		const { className, sourcePath } = jest.requireActual(
			join(modules, folder, 'dist/known/nodes.json'),
		)[name];
		return new (jest.requireActual(join(modules, folder, sourcePath))[className])();
	});
}

/** Like `useEngine`, with n8n's own nodes at hand. */
export function useEngineWithStockNodes(serverOptions?) {
	const engine = useEngine(serverOptions);
	const { start } = engine;
	beforeAll(async () => {
		const moreNodes = await installedNodes();
		engine.start = (flow, items, options) => start(flow, items, { moreNodes, ...options });
	}, 900_000);
	return engine;
}
