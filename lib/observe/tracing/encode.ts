// Spans as the bytes of an OTLP request.
import { ROOT_CONTEXT, SpanKind, SpanStatusCode, trace, TraceFlags } from '@opentelemetry/api';
import { ProtobufTraceSerializer } from '@opentelemetry/otlp-transformer';
import { resourceFromAttributes } from '@opentelemetry/resources';
import {
	AlwaysOnSampler,
	BasicTracerProvider,
	type ReadableSpan,
} from '@opentelemetry/sdk-trace-base';
import mapValues from 'lodash/mapValues';

import { redactError } from '../../http/secrets';
import type { BackEnd } from './backEnd';
import type { PlannedSpan } from './spans';

const OPEN_INFERENCE_KINDS = { invoke_agent: 'AGENT', chat: 'LLM', execute_tool: 'TOOL' };

function openInference({ operation, attributes, said }: PlannedSpan, sendsContent: boolean) {
	return {
		'openinference.span.kind': OPEN_INFERENCE_KINDS[operation],
		'llm.model_name': attributes['gen_ai.request.model'],
		'llm.token_count.prompt': attributes['gen_ai.usage.input_tokens'],
		'llm.token_count.completion': attributes['gen_ai.usage.output_tokens'],
		'tool.name': attributes['gen_ai.tool.name'],
		...(sendsContent && { 'input.value': said.input, 'output.value': said.output }),
	};
}

/**
 * The provider is never registered, and no span takes its parent from the active context, so n8n's own
 * tracing sees nothing of this. Its sampler and limits are set, or n8n's OTEL_ variables would set them.
 */
export function encode(spans: PlannedSpan[], backEnd: BackEnd, workflow?: string): Buffer {
	const { sendsContent, wantsOpenInference, secrets } = backEnd;
	const ended: ReadableSpan[] = [];
	let ids = { traceId: '', spanId: '' };
	const idle = async () => {};
	const tracer = new BasicTracerProvider({
		resource: resourceFromAttributes(backEnd.resource),
		sampler: new AlwaysOnSampler(),
		spanLimits: {
			attributeValueLengthLimit: Infinity,
			attributeCountLimit: 128,
			eventCountLimit: 128,
		},
		idGenerator: { generateTraceId: () => ids.traceId, generateSpanId: () => ids.spanId },
		spanProcessors: [
			{ onStart() {}, onEnd: (span) => ended.push(span), forceFlush: idle, shutdown: idle },
		],
	}).getTracer('n8n-nodes-responses-loop');
	const allowed = (message: string) => (sendsContent ? redactError(message, secrets) : undefined);

	for (const planned of spans) {
		const { traceId, parentId, operation, error } = (ids = planned);
		const attributes = {
			'gen_ai.operation.name': operation,
			'n8n.workflow.name': workflow,
			'error.type': error?.type,
			...planned.attributes,
			...(sendsContent && planned.content),
			...(wantsOpenInference && openInference(planned, sendsContent)),
		};
		const parent = parentId && { traceId, spanId: parentId, traceFlags: TraceFlags.SAMPLED };
		const span = tracer.startSpan(
			`${operation} ${planned.subject}`,
			{
				kind: operation === 'chat' ? SpanKind.CLIENT : SpanKind.INTERNAL,
				startTime: planned.start,
				attributes: mapValues(attributes, (value) =>
					typeof value === 'string' ? redactError(value, secrets) : value,
				),
			},
			parent ? trace.setSpanContext(ROOT_CONTEXT, parent) : ROOT_CONTEXT,
		);
		for (const { name, at, type, message } of planned.events)
			span.addEvent(name, { 'error.type': type, message: allowed(message) }, at);
		span.setStatus(
			error
				? { code: SpanStatusCode.ERROR, message: allowed(error.message) }
				: { code: SpanStatusCode.OK },
		);
		span.end(planned.end);
	}
	return Buffer.from(ProtobufTraceSerializer.serializeRequest(ended) ?? []);
}
