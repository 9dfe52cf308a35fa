import omitBy from 'lodash/omitBy';
import type { IExecuteFunctions, INodeExecutionData } from 'n8n-workflow';

import { recordOr } from '../../lib/input/values';
import type { BatchOutcome } from '../../lib/batch/results';
import { asJson, errorJson } from '../../lib/n8n/errors';
import { showHint } from '../../lib/n8n/hints';
import { getOperation, listFields, type Operation, type TaskFor } from '../../lib/n8n/operations';
import { includeCostOption, pricesOption } from '../../lib/n8n/parameters/cost';
import { switchField, textField } from '../../lib/n8n/parameters/fields';
import { hasEnded } from '../../lib/providers/responses/batch/create';
import { submissionOf } from '../../lib/providers/responses/batch/labels';
import { ServerError } from '../../lib/providers/errors/ServerError';
import { errorItem } from '../../lib/n8n/eachItem';

const batchId = textField('Batch ID', 'batchId', 'The batch, as Generation or Get Many gave it', {
	default: '={{ $json.batch_id }}',
	placeholder: 'e.g. batch_abc123',
	required: true,
});

/** A batch as an item, without the metadata that only serves to read its results. */
function batchJson(stored: object) {
	const batch = recordOr(stored);
	const metadata = omitBy(recordOr(batch.metadata), (_value, name) => name.startsWith('n8n_'));
	return { batch_id: batch.id, has_ended: hasEnded(batch), ...batch, metadata };
}

const getBatch = getOperation("Get a batch's status", batchId, (client, id) =>
	client.batches.retrieve(id).then(batchJson),
);

const getManyBatches: Operation = {
	name: 'Get Many',
	action: 'Get many batches',
	fields: listFields,
	async run(task) {
		const batches = await task.list((client, page) => client.batches.list(page));
		return batches.map((each) => task.output(batchJson(each)));
	},
};

const cancelBatch: Operation = {
	name: 'Cancel',
	action: 'Cancel a batch',
	fields: [batchId],
	async run(task) {
		const { connection } = task;
		const id = task.id(batchId);
		const cancelled = await connection
			.send((client) => client.batches.cancel(id))
			.catch(async (error: unknown) => {
				if (!(error instanceof ServerError)) throw error;
				// A cancel whose reply was lost is refused when it is repeated, and that is a success.
				const current = await connection
					.sendOnce((client) => client.batches.retrieve(id))
					.catch(() => undefined);
				if (current?.status.startsWith('cancel')) return current;
				throw error;
			});
		return task.output(batchJson(cancelled));
	},
};

function outcomeToItem(outcome: BatchOutcome, batch_id: string, item: number): INodeExecutionData {
	const { key, index } = outcome;
	const pairedItem = { item };
	if (!outcome.failure) {
		const json = asJson({ key, ...outcome.item.json, batch_id });
		return { ...outcome.item, json, pairedItem };
	}
	const details = { key, ...outcome.failure.details, batch_id };
	return { json: errorJson({ ...outcome.failure, details }, index), pairedItem };
}

/** The batches of one submission are read as one, since a split by model takes items out of order. */
async function readBatchResults(
	context: IExecuteFunctions,
	taskFor: TaskFor,
): Promise<INodeExecutionData[][]> {
	const submissions = new Map<unknown, Array<{ position: number; item: INodeExecutionData }>>();
	const seen = new Set<string>();
	for (const [index, item] of context.getInputData().entries()) {
		try {
			const task = await taskFor(item, index);
			const { connection, options } = task;
			const id = task.id(batchId);
			if (seen.has(id)) continue;
			seen.add(id);
			const batch = await connection.send((client) => client.batches.retrieve(id));
			const { BatchReader } = await import('../../lib/batch/results');
			const outcomes = await new BatchReader(context, connection, batch, options).read();
			const name = submissionOf(batch) || id;
			const entries = outcomes.map((outcome) => ({
				position: outcome.index,
				item: outcomeToItem(outcome, id, index),
			}));
			submissions.set(name, (submissions.get(name) ?? []).concat(entries));
			const failed = outcomes.filter(({ failure }) => failure).length;
			if (failed > 0)
				showHint(
					context,
					`${failed} of ${outcomes.length} requests of ${id} failed. Their items have 'error', and their keys are in 'details'.`,
				);
		} catch (error) {
			submissions.set(index, [{ position: 0, item: errorItem(context, error, index) }]);
		}
	}
	const inOrder = [...submissions.values()].flatMap((entries) =>
		entries.sort((a, b) => a.position - b.position),
	);
	return [inOrder.map(({ item }) => item)];
}

const getResults: Operation = {
	name: 'Get Results',
	action: "Get a batch's results",
	fields: [batchId],
	options: [
		includeCostOption,
		pricesOption,
		switchField(
			'Include Messages',
			'includeMessages',
			true,
			"Whether each result holds its question and answer as 'messages'. Without this option, the node that submitted the batch decides. It takes much memory in a large batch.",
		),
	],
	runAll: readBatchResults,
};

export const batch = {
	name: 'Batch',
	operations: { getResults, get: getBatch, getAll: getManyBatches, cancel: cancelBatch },
};
