/** Routes by method and a path template such as `/files/{file_id}`. The newest match wins. */
function createRouter() {
	const routes = [];
	return {
		add(method, template, handler) {
			routes.unshift({
				method: method.toUpperCase(),
				template,
				segments: template.split('/'),
				handler,
			});
		},
		find(method, path) {
			const given = path.split('/');
			const isVariable = (segment) => /^[{:]/.test(segment);
			const route = routes.find(
				({ method: wanted, segments }) =>
					wanted === method &&
					segments.length === given.length &&
					segments.every((segment, i) => (isVariable(segment) ? given[i] : segment === given[i])),
			);
			if (!route) return undefined;
			const ids = given.filter((_, i) => isVariable(route.segments[i])).map(decodeURIComponent);
			return { ...route, ids };
		},
	};
}

module.exports = { createRouter };
