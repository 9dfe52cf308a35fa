import type { VectorStoreSearchParams } from 'openai/resources/vector-stores/vector-stores';

import { readJsonObject } from '../../lib/input/json';
import { Problem } from '../../lib/input/problem';
import {
	readBoolean,
	readInteger,
	readNumber,
	readText,
	recordsIn,
	stringOr,
} from '../../lib/input/values';
import type { Operation } from '../../lib/n8n/operations';
import { jsonField, numberField, switchField, textField } from '../../lib/n8n/parameters/fields';
import { vectorStoreId } from './fields';

export const search: Operation = {
	name: 'Search',
	action: 'Search a vector store',
	fields: [
		vectorStoreId,
		textField('Query', 'query', 'What to look for, in plain words', {
			required: true,
			placeholder: 'e.g. How do I return an order?',
		}),
	],
	options: [
		numberField('Max Results', 'maxResults', 10, 'How many passages to give at most', {
			minValue: 1,
			maxValue: 50,
		}),
		numberField('Score Threshold', 'scoreThreshold', 0, 'Leaves out passages that score lower', {
			minValue: 0,
			maxValue: 1,
			numberPrecision: 2,
		}),
		jsonField(
			'Filters',
			'filters',
			'A condition on the attributes of files, such as { "type": "eq", "key": "year", "value": 2026 }',
		),
		switchField(
			'Rewrite Query',
			'rewriteQuery',
			false,
			'Whether the server may reword the query to find more',
		),
	],
	async run(task) {
		const { options } = task;
		const id = task.id(vectorStoreId);
		const query = readText(task.get('query')).trim();
		if (!query)
			throw new Problem("'Query' is empty", 'Enter what to look for, or check the expression.');
		const filters = readJsonObject(options.filters, 'Filters') ?? {};
		const score_threshold = readNumber(options.scoreThreshold, 'Score Threshold', {
			min: 0,
			max: 1,
		});
		const body = {
			query,
			max_num_results: readInteger(options.maxResults, 'Max Results', 1, 50),
			rewrite_query: readBoolean(options.rewriteQuery, 'Rewrite Query'),
			...(Object.keys(filters).length > 0 && { filters: filters as unknown }),
			...(score_threshold !== undefined && { ranking_options: { score_threshold } }),
		} as VectorStoreSearchParams;
		const { data } = await task.connection.send((client) => client.vectorStores.search(id, body));
		return data.map(({ content, ...hit }) =>
			task.output({
				text: recordsIn(content)
					.map((part) => stringOr(part.text))
					.join('\n\n'),
				...hit,
			}),
		);
	},
};
