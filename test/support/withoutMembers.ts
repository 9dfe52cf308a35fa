// Hides parts of n8n from our code alone: n8n's own methods still run on the whole object.
const originals = new WeakMap();

/** The original behind a view, or a copy of an object that inherits from a view, on that original. */
function reveal(object) {
	if (originals.has(object)) return originals.get(object);
	const parent = object && Object.getPrototypeOf(object);
	const revealed = parent && reveal(parent);
	if (revealed === parent) return object;
	return Object.create(revealed, Object.getOwnPropertyDescriptors(object));
}

/** A view of `object` that lacks the members at `paths`, such as 'additionalData.hooks'. */
export function withoutMembers(object, paths) {
	const view = new Proxy(object, {
		has: (_object, name) => !paths.includes(name) && name in object,
		get(_object, name) {
			if (paths.includes(name)) return undefined;
			const value = object[name];
			if (typeof value === 'function') {
				return function (...args) {
					return value.apply(reveal(this), args);
				};
			}
			const prefix = `${String(name)}.`;
			const inner = paths
				.filter((path) => path.startsWith(prefix))
				.map((path) => path.slice(prefix.length));
			return value && inner.length > 0 ? withoutMembers(value, inner) : value;
		},
	});
	originals.set(view, object);
	return view;
}
