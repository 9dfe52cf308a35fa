import { locator } from '../../lib/n8n/parameters/connection';

export const fileId = locator('File', 'fileId', 'searchFiles', 'e.g. file-123');

export const vectorStoreId = locator(
	'Vector Store',
	'vectorStoreId',
	'searchVectorStores',
	'e.g. vs_123',
);
