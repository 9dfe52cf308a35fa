const { inRange, notFound, oneOf } = require('./errors');

/** One page of `all`, which is given oldest first. */
function page(all, query, { defaultLimit = 20, maxLimit = 100 } = {}) {
	const limit = query.limit === undefined ? defaultLimit : Number(query.limit);
	inRange(limit, [1, maxLimit], 'limit');
	oneOf(query.order, ['asc', 'desc'], 'order');
	const ordered = query.order === 'asc' ? all : all.toReversed();
	const position = (param) => {
		const index = ordered.findIndex(({ id }) => id === query[param]);
		if (index < 0) throw notFound(`No item found with id '${query[param]}'.`, param);
		return index;
	};
	const rest = ordered.slice(
		query.after ? position('after') + 1 : 0,
		query.before ? position('before') : undefined,
	);
	const data = query.before && !query.after ? rest.slice(-limit) : rest.slice(0, limit);
	return {
		object: 'list',
		data,
		first_id: data[0]?.id ?? null,
		last_id: data.at(-1)?.id ?? null,
		has_more: rest.length > limit,
	};
}

module.exports = { page };
