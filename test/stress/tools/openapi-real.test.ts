// Other people's documents, with swagger-client as the second opinion on each request.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';

import { CORE_SCHEMA, load } from 'js-yaml';
import SwaggerClient from 'swagger-client';

import { offerApi } from '../../support/openapi';
import { picker, valueFor } from '../../support/values';
import { describeWithShared, sharedPath } from '../../support/sharedData';

const FOLDER = sharedPath('real/openapi');
const SERVER = 'https://api.example';
const texts = ['a', 'é & b=c', '100%?#+'];

/** The operations in the document's order, in the standard form that swagger-client needs. */
function operationsIn(document) {
	const follow = (value) =>
		value?.$ref
			? follow(
					value.$ref
						.split('/')
						.slice(1)
						.reduce((at, key) => at[key], document),
				)
			: value;
	return Object.entries(document.paths).flatMap(([written, item]) =>
		Object.entries(item)
			.filter(([method]) => /^(get|put|post|patch|delete|head|options)$/.test(method))
			.map(([method, fields]) => {
				// ClickHouse writes `:id`, and declares it by a title.
				const names = [...written.matchAll(/\/:(\w+)/g)].map(([, name]) => name);
				const parameters = [...(item.parameters ?? []), ...(fields.parameters ?? [])]
					.map(follow)
					.map((each) =>
						each.in === 'path' && names.length ? { ...each, name: names.shift() } : each,
					);
				const path = written.replace(/\/:(\w+)/g, '/{$1}');
				const operation = {
					operationId: 'it',
					parameters,
					requestBody: follow(fields.requestBody),
				};
				return { title: `${method.toUpperCase()} ${written}`, path, method, operation };
			}),
	);
}

function theirs({ path, method, operation }, { body, ...parameters }) {
	const spec = {
		openapi: '3.0.3',
		servers: [{ url: SERVER }],
		paths: { [path]: { [method]: operation } },
	};
	// OpenAPI leaves open how a query lists objects. It would spread them, and we write each as JSON.
	for (const [name, value] of Object.entries(parameters))
		if (Array.isArray(value))
			parameters[name] = value.map((each) =>
				typeof each === 'object' ? JSON.stringify(each) : each,
			);
	// It would send the range itself as the content type.
	const { content = {} } = operation.requestBody ?? {};
	if (content['*/*'])
		operation.requestBody = { content: { 'application/json': content['*/*'], ...content } };
	const request = SwaggerClient.buildRequest({
		spec,
		operationId: 'it',
		parameters,
		requestBody: body,
	});
	const url = new URL(request.url);
	const headers = Object.entries(request.headers).map(([name, value]) => [
		name.toLowerCase(),
		String(value),
	]);
	const isJson = /json/.test(request.headers['Content-Type']);
	return {
		method: request.method,
		url: url.origin + url.pathname,
		query: [...url.searchParams].sort(),
		headers: Object.fromEntries(headers),
		body: isJson ? JSON.stringify(request.body) : (request.body ?? ''),
	};
}

const pairsOf = (query) =>
	Object.entries(query)
		.flatMap(([name, values]) => [values].flat().map((value) => [name, value]))
		.sort();

describeWithShared('real/openapi', 'a real API description', () => {
	it.each([
		['clickhouse.json', []],
		['fastapi-airflow.yaml', []],
		['google-calendar.yaml', []],
		['jira.yaml', ['POST /api/3/issue/{issueIdOrKey}/attachments']],
		['notion.json', []],
	])(
		'each operation of %s is offered, and builds the request that swagger-client builds',
		async (file, uploads) => {
			const text = readFileSync(join(FOLDER, file), 'utf8');
			const { operations, warnings } = await offerApi(text, { baseUrl: `${SERVER}/` });
			expect(
				warnings.map((each) => each.replace(/ was left out.*cannot write a file.*/, '')),
			).toEqual(uploads);
			const written = operationsIn(load(text, { schema: CORE_SCHEMA })).filter(
				({ title }) => !uploads.includes(title),
			);
			expect(operations).toHaveLength(written.length);

			const pick = picker(8);
			const untried = [];
			for (const [index, { tool, plan, route }] of operations.entries()) {
				const values = Array.from({ length: 12 }, (_, n) =>
					valueFor(tool.parameters, pick, { texts: n < 6 ? texts : ['1'], depth: n < 9 ? 6 : 0 }),
				);
				const plans = values.map(plan);
				const calls = plans.filter(({ json }) => json).slice(0, 3);
				if (calls.length === 0) untried.push(`${written[index].title}: ${plans[0].error}`);
				for (const { args, request } of calls.map(({ json }) => json)) {
					const ours = {
						...request,
						url: request.url.replace(route.server, SERVER),
						query: pairsOf(request.query),
					};
					expect([written[index].title, ours]).toEqual([
						written[index].title,
						theirs(written[index], args),
					]);
				}
			}
			expect(untried).toEqual([]);
		},
		240_000,
	);
});
