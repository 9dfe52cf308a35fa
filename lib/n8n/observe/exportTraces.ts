// Sends traces, and keeps an execution from waiting long for them.
import chunk from 'lodash/chunk';
import type { IExecuteFunctions } from 'n8n-workflow';

import { perExecution } from '../../engine/execution';
import { messageOf, Problem } from '../../input/problem';
import { readText, recordOr } from '../../input/values';
import type { Log } from '../../observe/log';
import { transportOf } from '../transport';
import { backEndOf, type BackEnd } from '../../observe/tracing/backEnd';
import { spansOf } from '../../observe/tracing/spans';

/** How long one execution waits for its traces in all. After that they are sent in the background. */
const MAX_WAIT_MS = 1800;
/** A back end that has had less time than this is not known to be slow. */
const FAIR_MS = 1000;
const GIVE_UP_MS = 15_000;
const SPANS_PER_REQUEST = 200;

const SLOW = 'The trace may be missing, because its back end is slow to answer.';
const CHECK = "Check the node's credential 'Trace Back End'.";

const waits = perExecution((): { leftMs: number; warning?: string } => ({ leftMs: MAX_WAIT_MS }));

/** An item may reach a visitor, so a failure names neither the address nor what the server said. */
async function post(context: IExecuteFunctions, { url, headers }: BackEnd, body: Buffer) {
	const send = transportOf(context, context.getNode().name);
	const signal = AbortSignal.timeout(GIVE_UP_MS);
	const reply = await send({ url, method: 'POST', headers, body, signal }).catch(
		(error: unknown) => {
			const code = /^[A-Z_]+$/.exec(readText(recordOr(error).code));
			throw new Problem(`its back end cannot be reached${code ? ` (${code[0]})` : ''}`, CHECK);
		},
	);
	reply.body.on('error', () => {}).resume();
	const { statusCode } = reply;
	if (statusCode >= 300)
		throw new Problem(`its back end answered with status ${statusCode}`, CHECK);
	if (/html/i.test(readText(reply.headers['content-type'])))
		throw new Problem("its back end's address leads to a web page", CHECK);
}

async function deliver(context: IExecuteFunctions, logs: readonly Log[]): Promise<void> {
	const backEnd = backEndOf(await context.getCredentials('responsesTracingApi'));
	const { encode } = await import('../../observe/tracing/encode');
	const spans = logs.flatMap((log) => spansOf(log));
	for (const part of chunk(spans, SPANS_PER_REQUEST))
		await post(context, backEnd, encode(part, backEnd, context.getWorkflow().name));
}

/** Never fails. It gives a warning for each log's item, if there is reason for one. */
export async function exportTraces(
	context: IExecuteFunctions,
	logs: readonly Log[],
): Promise<string[]> {
	const wait = waits(context);
	const startedAt = performance.now();
	const allowedMs = wait.leftMs;
	const late = Promise.withResolvers<void>();
	const timer = setTimeout(() => {
		if (allowedMs >= FAIR_MS) wait.warning = SLOW;
		late.resolve();
	}, allowedMs);
	const sent = deliver(context, logs).then(
		() => {
			wait.warning = undefined;
		},
		(error: unknown) => {
			wait.warning = `The trace was not sent: ${messageOf(error)}. ${CHECK}`;
		},
	);
	await Promise.race([sent, late.promise]);
	clearTimeout(timer);
	wait.leftMs = Math.max(0, allowedMs - (performance.now() - startedAt));
	return wait.warning ? [wait.warning] : [];
}
