import type { INodeProperties } from 'n8n-workflow';

import type { Operation } from '../../lib/n8n/operations';
import {
	choiceField,
	jsonField,
	numberField,
	switchField,
	textField,
} from '../../lib/n8n/parameters/fields';
import { vectorStoreId } from './fields';
import { indexFiles } from './indexFiles';

const fileIds: INodeProperties = {
	displayName: 'Files',
	name: 'fileIds',
	type: 'multiOptions',
	default: [],
	required: true,
	typeOptions: { loadOptionsMethod: 'listFiles' },
	description: 'Choose from the list, or give IDs with an expression',
	displayOptions: { show: { source: ['fileIds'] } },
};

export const addFiles: Operation = {
	name: 'Add Files',
	action: 'Add files to a vector store',
	fields: [
		vectorStoreId,
		choiceField(
			'Files From',
			'source',
			'binary',
			{ binary: 'Input Item', fileIds: 'Uploaded Files' },
			'Where the files are',
			{ noDataExpression: true },
		),
		textField(
			'Input Binary Fields',
			'binaryFields',
			'Names separated by commas. Leave it empty for all files of the item.',
			{
				placeholder: 'e.g. data',
				displayOptions: { show: { source: ['binary'] } },
			},
		),
		fileIds,
	],
	options: [
		jsonField('Attributes', 'attributes', 'Up to 16 names and values that a search can filter by'),
		numberField('Chunk Size (Tokens)', 'chunkSize', 800, 'How long each indexed passage is', {
			minValue: 100,
			maxValue: 4096,
		}),
		numberField(
			'Chunk Overlap (Tokens)',
			'chunkOverlap',
			400,
			'How much passages overlap, at most half of their size',
			{ minValue: 0 },
		),
		switchField(
			'Wait Until Indexed',
			'wait',
			true,
			'Whether to go on only when the files can be searched',
		),
		numberField('Max Wait', 'maxWait', 600, 'How many seconds to wait for the indexing', {
			minValue: 1,
		}),
	],
	runAll: indexFiles,
};
