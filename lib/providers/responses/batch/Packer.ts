import { createHash, type Hash } from 'node:crypto';

import { inMegabytes } from '../../../input/limits';
import { Problem } from '../../../input/problem';
import type { JsonRecord } from '../../../input/values';
import { jsonBytes } from '../../../http/send';

export const ENDPOINT = '/v1/responses';

export const BATCH_LIMITS = {
	requests: 50_000,
	/** The API's limit on a file. */
	fileBytes: 200_000_000,
	/** What is held before a file is closed. An upload takes twice its size in memory. */
	heldBytes: 100 * 2 ** 20,
	/** Each model, and each shape of answer, needs a batch of its own. */
	kinds: 50,
};

/** The requests of one batch, as the file that is uploaded. */
export interface Pack {
	model: string;
	/** The settings needed to parse the responses, from `packSettings`. */
	settings: string;
	indexes: number[];
	lines: Buffer[];
	bytes: number;
	hash: Hash;
}

/** Requests can share a batch only if this key is the same. */
const kindOf = ({ model, settings }: Pick<Pack, 'model' | 'settings'>) => `${settings} ${model}`;

/** Sorts requests into files within the API's limits, and hands each on as soon as it is full. */
export class Packer {
	private readonly open = new Map<string, Pack>();
	private held = 0;

	constructor(
		private readonly onFull: (pack: Pack) => Promise<void>,
		private readonly limits = BATCH_LIMITS,
	) {}

	/** A request's line. Throws for one that no file could hold. */
	lineOf(customId: string, body: JsonRecord): Buffer {
		const request = { custom_id: customId, method: 'POST', url: ENDPOINT, body };
		const line = Buffer.concat([jsonBytes(JSON.stringify(request)), Buffer.from('\n')]);
		if (line.length <= this.limits.fileBytes) return line;
		throw new Problem(
			`The request has ${inMegabytes(line.length)}, which is more than a whole batch may have`,
			'Send less with this item, or upload its files and refer to them by ID.',
		);
	}

	async add(index: number, line: Buffer, model: string, settings: string): Promise<void> {
		while (this.held > 0 && this.held + line.length > this.limits.heldBytes)
			await this.close(this.largestOpenPack());

		const kind = kindOf({ model, settings });
		const pack = this.open.get(kind) ?? this.start(kind, model, settings);
		pack.indexes.push(index);
		pack.lines.push(line);
		pack.hash.update(line);
		pack.bytes += line.length;
		this.held += line.length;
		if (pack.indexes.length === this.limits.requests) await this.close(pack);
	}

	async finish(): Promise<void> {
		for (const pack of this.open.values()) await this.close(pack);
	}

	private largestOpenPack(): Pack {
		return [...this.open.values()].reduce((largest, pack) =>
			pack.bytes > largest.bytes ? pack : largest,
		);
	}

	private start(kind: string, model: string, settings: string): Pack {
		if (this.open.size === this.limits.kinds) {
			throw new Problem(
				`The items have more than ${this.limits.kinds} different models or shapes of answer, and each needs a batch of its own`,
				"Give 'Model' and 'Structured Output' the same value for all items.",
			);
		}
		const hash = createHash('sha256').update(settings);
		const pack = { model, settings, indexes: [], lines: [], bytes: 0, hash };
		this.open.set(kind, pack);
		return pack;
	}

	private async close(pack: Pack): Promise<void> {
		this.open.delete(kindOf(pack));
		this.held -= pack.bytes;
		await this.onFull(pack);
	}
}
