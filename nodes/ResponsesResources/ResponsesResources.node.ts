import { NodeConnectionTypes, type INodeType, type INodeTypeDescription } from 'n8n-workflow';

import { credentialTest } from '../../lib/n8n/credentialTest';
import { listFiles, searchFiles, searchModels, searchVectorStores } from '../../lib/n8n/lists';
import { buildExecute, buildProperties, buildSubtitle } from '../../lib/n8n/operations';
import { builderHints } from '../../lib/n8n/parameters/builderHints';
import { apiCredentials } from '../../lib/n8n/parameters/connection';
import { batch } from './batch';
import { file } from './file';
import { response } from './response';
import { vectorStore } from './vectorStore';

const resources = { file, response, vectorStore, batch };

export class ResponsesResources implements INodeType {
	description: INodeTypeDescription = {
		displayName: 'Responses Resources',
		name: 'responsesResources',
		icon: { light: 'file:../../icons/resources.svg', dark: 'file:../../icons/resources.dark.svg' },
		group: ['transform'],
		version: 1,
		subtitle: buildSubtitle(resources),
		description: 'Manage the files, vector stores, responses and batches that OpenAI stores',
		defaults: { name: 'Resources' },
		builderHint: builderHints.responsesResources,
		usableAsTool: true,
		inputs: [NodeConnectionTypes.Main],
		outputs: [NodeConnectionTypes.Main],
		credentials: apiCredentials,
		properties: buildProperties(resources),
	};

	methods = {
		credentialTest,
		listSearch: { searchFiles, searchModels, searchVectorStores },
		loadOptions: { listFiles },
	};

	execute = buildExecute(resources);
}
