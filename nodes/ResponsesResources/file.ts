import { identifyFile } from '../../lib/input/fileType';
import { assertSize, LIMITS } from '../../lib/input/limits';
import { readBoolean, readId, readInteger, readKey } from '../../lib/input/values';
import { loadFile } from '../../lib/n8n/binary';
import { binaryField } from '../../lib/n8n/itemFiles';
import {
	deleteOperation,
	getOperation,
	listFields,
	orderOption,
	type Operation,
} from '../../lib/n8n/operations';
import { choiceField, numberField, switchField, textField } from '../../lib/n8n/parameters/fields';
import { uploadFile } from '../../lib/providers/responses/upload';
import { fileId } from './fields';

const DAY_SECONDS = 24 * 60 * 60;
const PURPOSES = {
	assistants: 'Assistants',
	batch: 'Batch',
	evals: 'Evals',
	'fine-tune': 'Fine-Tuning',
	user_data: 'User Data',
	vision: 'Vision',
};
const purposeOption = choiceField(
	'Purpose',
	'purpose',
	'user_data',
	PURPOSES,
	'What the file is for. User Data suits messages and vector stores.',
);
const readPurpose = (value: unknown) => readKey(value, 'Purpose', PURPOSES);

const uploadOperation: Operation = {
	name: 'Upload',
	action: 'Upload a file',
	fields: [
		textField('Input Binary Field', 'binaryField', 'The binary field that holds the file', {
			default: 'data',
			required: true,
		}),
	],
	options: [
		purposeOption,
		textField('File Name', 'fileName', "The name to store it under, in place of the binary's own"),
		numberField('Expire After (Days)', 'expiresAfterDays', 30, 'When the server deletes the file', {
			minValue: 1,
			maxValue: 30,
		}),
		switchField(
			'Keep Encoding',
			'keepEncoding',
			false,
			'Whether to upload a text file byte for byte instead of as UTF-8',
		),
	],
	async run(task) {
		const { options } = task;
		const days = readInteger(options.expiresAfterDays, 'Expire After (Days)', 1, 30);
		const binary = binaryField(task.context, task.item, readId(task.get('binaryField')));
		const fileName = readId(options.fileName) || binary.fileName;
		const loaded = await loadFile(task.context, { ...binary, fileName }, LIMITS.storedFileBytes);
		const stored = await uploadFile(task.connection, loaded, {
			purpose: readPurpose(options.purpose ?? 'user_data'),
			keepEncoding: readBoolean(options.keepEncoding, 'Keep Encoding'),
			...(days && { expires_after: { anchor: 'created_at', seconds: days * DAY_SECONDS } }),
		});
		task.warn(stored.warnings);
		return task.output(stored);
	},
};

const getFile = getOperation("Get a file's details", fileId, (client, id) =>
	client.files.retrieve(id),
);

const getManyFiles: Operation = {
	name: 'Get Many',
	action: 'Get many files',
	fields: listFields,
	options: [
		orderOption,
		{ ...purposeOption, description: 'Lists only the files with this purpose' },
	],
	async run(task) {
		const { purpose } = task.options;
		const query = { order: task.order(), purpose: purpose ? readPurpose(purpose) : undefined };
		const files = await task.list((client, page) => client.files.list({ ...query, ...page }));
		return files.map((each) => task.output(each));
	},
};

const downloadFile: Operation = {
	name: 'Download',
	action: 'Download a file',
	fields: [fileId],
	options: [
		textField('Output Binary Field', 'binaryField', 'The binary field to put the file in', {
			default: 'data',
		}),
	],
	async run(task) {
		const { connection, context } = task;
		const id = task.id(fileId);
		const details = await connection.send((client) => client.files.retrieve(id));
		const fix = 'Download a file of that size with an HTTP Request node.';
		assertSize(`The file '${details.filename}'`, details.bytes, LIMITS.storedFileBytes, fix);
		const bytes = Buffer.from(
			await connection.send(async (client) => (await client.files.content(id)).arrayBuffer()),
		);
		const { fileName, mimeType } = await identifyFile(bytes, { fileName: details.filename });
		const binary = await context.helpers.prepareBinaryData(bytes, fileName, mimeType);
		return {
			...task.output(details),
			binary: { [readId(task.options.binaryField) || 'data']: binary },
		};
	},
};

const deleteFile = deleteOperation('Delete a file', fileId, (client, id) =>
	client.files.delete(id),
);

export const file = {
	name: 'File',
	operations: {
		upload: uploadOperation,
		get: getFile,
		getAll: getManyFiles,
		download: downloadFile,
		delete: deleteFile,
	},
};
