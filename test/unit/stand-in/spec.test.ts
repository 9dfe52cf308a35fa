import fs from 'node:fs';
import path from 'node:path';
import { say, startStandIn } from '../../stand-in';
import { checkRequest } from '../../stand-in/request-rules';
import { checkBody } from '../../stand-in/spec';
import { post } from '../../stand-in/test-client';
import { describeWithShared, sharedPath } from '../../support/sharedData';

const RECORDED = sharedPath('recorded');
const user = { role: 'user', content: 'Hello' };

describeWithShared('spec/openapi.json', 'the check against the API description', () => {
	it.each([
		[{ reasoning: { effort: 'huge' } }, /reasoning\/effort/],
		[{ store: 'yes' }, /body\/store/],
		[{ text: { colour: 'red' } }, /additional properties colour/],
		[{ input: [{ ...user, note: 'mine' }] }, /input\/0 must NOT have additional properties note/],
		[{ input: [{ type: 'invented' }] }, /unknown type 'invented'/],
		[{ input: [{ role: 'user', content: [{ type: 'input_image', file_id: 'f' }] }] }, /'detail'/],
		[{ tools: [{ type: 'function', name: 'f', parameters: {} }] }, /'strict'/],
		[
			{ tools: [{ type: 'function', name: 'f', parameters: {}, strict: false, route: '/a' }] },
			/additional properties route/,
		],
		[{ tools: [{ type: 'file_search' }] }, /vector_store_ids/],
	])('fails %j', (body, expected) => {
		expect(checkBody('/responses', { model: 'm', input: [user], ...body }).join()).toMatch(
			expected,
		);
	});

	it('makes close() reject and name the fault', async () => {
		const server = await startStandIn();
		await post(server, '/responses', {
			model: server.model([say('Hi')]).name,
			input: 'Hello',
			service_tier: 'gold',
		});
		await expect(server.close()).rejects.toThrow(/POST \/v1\/responses: body\/service_tier/);
	});

	it('allows named extra parameters, and the replay of an unknown item that was issued', async () => {
		const server = await startStandIn({ extraParameters: ['colour'] });
		const body = { model: server.model([[{ type: 'invented' }, say('Hi')]]).name, colour: 'red' };
		const { output } = await post(server, '/responses', { ...body, input: [user] });
		expect(
			(await post(server, '/responses', { ...body, input: [user, ...output, user] })).status,
		).toBe('completed');
		await expect(server.close()).resolves.toBeUndefined();
	});
});

describeWithShared('spec/openapi.json', 'by the API description,', () => {
	describeWithShared('recorded', 'requests that a real server accepted', () => {
		const accepted = () =>
			fs
				.readdirSync(RECORDED)
				.filter((name) => name.endsWith('.json'))
				.flatMap((name) => JSON.parse(fs.readFileSync(path.join(RECORDED, name), 'utf8')))
				.filter(
					({ request, response }) =>
						request.method === 'POST' && request.body && response.status === 200,
				);

		it('pass the check against the API description', () => {
			expect(accepted().length).toBeGreaterThan(100);
			expect(accepted().flatMap(({ request }) => checkBody(request.path, request.body))).toEqual(
				[],
			);
		});

		it("pass the stand-in's rules for parameters, tools and schemas", () => {
			const created = accepted().filter(({ request }) => request.path === '/responses');
			expect(created.length).toBeGreaterThan(100);
			for (const { request } of created) expect(() => checkRequest(request.body)).not.toThrow();
		});
	});
});
