// Indexing and searching the files of a vector store.
const { findFile } = require('./files');
const { now } = require('./items');

const SUPPORTED =
	/\.(c|cpp|cs|css|docx?|go|html|java|js|json|md|pdf|php|pptx|py|rb|sh|tex|ts|txt)$/i;
const POLLS_TO_INDEX = 2;

function indexingError({ file }) {
	if (file.bytes === 0) return { code: 'invalid_file', message: 'The file is empty.' };
	if (!SUPPORTED.test(file.filename))
		return { code: 'unsupported_file', message: 'The file type is not supported.' };
	return null;
}

function attach(state, store, { file_id, attributes, chunking_strategy }) {
	const upload = findFile(state, file_id);
	const file = {
		id: file_id,
		object: 'vector_store.file',
		created_at: now(),
		vector_store_id: store.id,
		status: 'in_progress',
		last_error: null,
		usage_bytes: 0,
		attributes: attributes ?? {},
		...(chunking_strategy && { chunking_strategy }),
	};
	const entry = { file, upload, pollsLeft: POLLS_TO_INDEX };
	store.files.set(file_id, entry);
	return entry;
}

/** Indexing advances when it is looked at, so that tests need no clock. */
function poll(entries) {
	for (const entry of entries) {
		if (--entry.pollsLeft !== 0) continue;
		const last_error = indexingError(entry.upload);
		Object.assign(entry.file, {
			last_error,
			status: last_error ? 'failed' : 'completed',
			usage_bytes: last_error ? 0 : entry.upload.file.bytes,
		});
	}
	return entries;
}

function progress(entries) {
	const file_counts = {
		in_progress: 0,
		completed: 0,
		failed: 0,
		cancelled: 0,
		total: entries.length,
	};
	for (const { file } of entries) file_counts[file.status]++;
	return { file_counts, status: file_counts.in_progress > 0 ? 'in_progress' : 'completed' };
}

function matches(filter, attributes) {
	if (!filter) return true;
	if (filter.type === 'and') return filter.filters.every((inner) => matches(inner, attributes));
	if (filter.type === 'or') return filter.filters.some((inner) => matches(inner, attributes));
	const [a, b] = [attributes[filter.key], filter.value];
	const isListed = Array.isArray(b) && b.includes(a);
	return {
		eq: a === b,
		ne: a !== b,
		gt: a > b,
		gte: a >= b,
		lt: a < b,
		lte: a <= b,
		in: isListed,
		nin: !isListed,
	}[filter.type];
}

/** A file's score is the share of the query's words that it holds. */
function search(store, { query, filters, max_num_results = 10, ranking_options }) {
	const wordsOf = (text) => text.toLowerCase().match(/[\p{L}\p{N}]+/gu) ?? [];
	const wanted = wordsOf([query].flat().join(' '));
	return [...store.files.values()]
		.filter(({ file }) => file.status === 'completed' && matches(filters, file.attributes))
		.map(({ file, upload }) => {
			const text = upload.content.toString();
			const words = new Set(wordsOf(text));
			const score = wanted.filter((word) => words.has(word)).length / wanted.length;
			return {
				file_id: file.id,
				filename: upload.file.filename,
				score,
				attributes: file.attributes,
				content: [{ type: 'text', text }],
			};
		})
		.filter(({ score }) => score > 0 && score >= (ranking_options?.score_threshold ?? 0))
		.sort((a, b) => b.score - a.score)
		.slice(0, max_num_results);
}

module.exports = { POLLS_TO_INDEX, attach, poll, progress, search };
