import { Problem } from '../../lib/input/problem';
import { readId, readInteger, readKey, readText } from '../../lib/input/values';
import {
	deleteOperation,
	getOperation,
	listFields,
	orderOption,
	type Operation,
} from '../../lib/n8n/operations';
import { choiceField, jsonField, numberField, textField } from '../../lib/n8n/parameters/fields';
import { readMetadata } from '../../lib/providers/responses/metadata';
import { deleteResource } from '../../lib/providers/responses/resources';
import { addFiles } from './addFiles';
import { fileId, vectorStoreId } from './fields';
import { search } from './search';

const createVectorStore: Operation = {
	name: 'Create',
	action: 'Create a vector store',
	fields: [
		textField('Name', 'name', 'The name that lists show', {
			required: true,
			placeholder: 'e.g. Product manuals',
		}),
	],
	options: [
		textField('Description', 'description', 'What the store holds'),
		numberField(
			'Expire After (Days)',
			'expiresAfterDays',
			7,
			'How many days without use end the store',
			{ minValue: 1, maxValue: 365 },
		),
		jsonField('Metadata', 'metadata', 'Up to 16 names and values to store with it'),
	],
	async run(task) {
		const { options } = task;
		const name = readId(task.get('name'));
		if (!name) throw new Problem("'Name' is empty", 'Enter a name, or check the expression.');
		const days = readInteger(options.expiresAfterDays, 'Expire After (Days)', 1, 365);
		const body = {
			name,
			description: readText(options.description) || undefined,
			metadata: options.metadata === undefined ? undefined : readMetadata(options.metadata),
			expires_after: days ? { anchor: 'last_active_at' as const, days } : undefined,
		};
		return task.output(await task.connection.send((client) => client.vectorStores.create(body)));
	},
};

const getVectorStore = getOperation('Get a vector store', vectorStoreId, (client, id) =>
	client.vectorStores.retrieve(id),
);

const getManyVectorStores: Operation = {
	name: 'Get Many',
	action: 'Get many vector stores',
	fields: listFields,
	options: [orderOption],
	async run(task) {
		const order = task.order();
		const stores = await task.list((client, page) => client.vectorStores.list({ order, ...page }));
		return stores.map((each) => task.output(each));
	},
};

const deleteVectorStore = deleteOperation('Delete a vector store', vectorStoreId, (client, id) =>
	client.vectorStores.delete(id),
);

const STATUSES = {
	cancelled: 'Cancelled',
	completed: 'Completed',
	failed: 'Failed',
	in_progress: 'In Progress',
};

const getFiles: Operation = {
	name: 'Get Many Files',
	action: 'Get many files of a vector store',
	fields: [vectorStoreId, ...listFields],
	options: [
		orderOption,
		choiceField('Status', 'status', 'completed', STATUSES, 'Lists only the files with this status'),
	],
	async run(task) {
		const { status } = task.options;
		const id = task.id(vectorStoreId);
		const order = task.order();
		const filter = status ? readKey(status, 'Status', STATUSES) : undefined;
		const files = await task.list((client, page) =>
			client.vectorStores.files.list(id, { order, filter, ...page }),
		);
		return files.map((each) => task.output(each));
	},
};

const removeFile: Operation = {
	name: 'Remove File',
	action: 'Remove a file from a vector store',
	fields: [vectorStoreId, fileId],
	async run(task) {
		const vector_store_id = task.id(vectorStoreId);
		const id = task.id(fileId);
		const removed = await deleteResource(task.connection, id, (client) =>
			client.vectorStores.files.delete(id, { vector_store_id }),
		);
		return task.output({ ...removed, vector_store_id });
	},
};

export const vectorStore = {
	name: 'Vector Store',
	operations: {
		search,
		create: createVectorStore,
		get: getVectorStore,
		getAll: getManyVectorStores,
		delete: deleteVectorStore,
		addFiles,
		getFiles,
		removeFile,
	},
};
