import { locator } from '../../lib/n8n/parameters/connection';

export const fileId = locator(
	{ displayName: 'File', name: 'fileId' },
	'searchFiles',
	'e.g. file-123',
);

export const vectorStoreId = locator(
	{ displayName: 'Vector Store', name: 'vectorStoreId' },
	'searchVectorStores',
	'e.g. vs_123',
);
