import { Problem } from '../../input/problem';
import { readText, recordOr, type JsonRecord } from '../../input/values';
import { resolveReference } from '../schema/walk';

const MAX_HOPS = 32;
/** Fields read by way of references. Many references to one large part would take quadratic time. */
const MAX_FIELDS_READ = 2_000_000;

/** Why one operation cannot become a function. The others still can. */
export class Unconvertible extends Problem {
	constructor(message: string, fix = 'Correct it in the document.') {
		super(message, fix);
	}
}

/** Follows the references within one document, up to a limit on the work. Nothing is fetched. */
export class References {
	private readonly targets = new Map<string, JsonRecord | undefined>();
	private fieldsRead = 0;

	constructor(readonly document: JsonRecord) {}

	entriesOf(value: unknown): Array<[string, unknown]> {
		const entries = Object.entries(recordOr(value));
		this.fieldsRead += entries.length + 1;
		if (this.fieldsRead <= MAX_FIELDS_READ) return entries;
		throw new Problem(
			'The document has too many references to follow',
			"Choose fewer operations with the option 'Tags' or 'Operations', or shorten the document.",
		);
	}

	targetOf(reference: string): JsonRecord {
		if (!this.targets.has(reference))
			this.targets.set(reference, resolveReference(this.document, reference));
		const target = this.targets.get(reference);
		if (target) return target;
		if (reference.startsWith('#'))
			throw new Unconvertible(
				`Its reference '${reference}' points at nothing in the document`,
				'Add what it names to the document, or correct it.',
			);
		throw new Unconvertible(
			`Its reference '${reference}' points outside the document, and nothing is fetched`,
			'Bundle the document into one file.',
		);
	}

	/** What a value stands for, with any fields that were written beside its `$ref`. */
	follow(value: unknown): JsonRecord {
		let current = recordOr(value);
		for (let hop = 0; typeof current.$ref === 'string'; hop++) {
			const reference = readText(current.$ref);
			if (hop === MAX_HOPS)
				throw new Unconvertible(`Its reference '${reference}' leads only to more references`);
			const beside = this.entriesOf(current).filter(([key]) => key !== '$ref');
			current = Object.fromEntries([...this.entriesOf(this.targetOf(reference)), ...beside]);
		}
		return current;
	}
}
