// What a scripted model can do on a turn.

// A symbol, so that no raw output item can be mistaken for a reply or a fault.
const KIND = Symbol('step kind');

const say = (text, { phase, annotations = [] } = {}) => ({
	type: 'message',
	role: 'assistant',
	content: [{ type: 'output_text', text, annotations, logprobs: [] }],
	...(phase && { phase }),
});

const refuse = (refusal) => ({
	type: 'message',
	role: 'assistant',
	content: [{ type: 'refusal', refusal }],
});

const call = (name, args = {}, { callId, namespace } = {}) => ({
	type: 'function_call',
	name,
	arguments: typeof args === 'string' ? args : JSON.stringify(args),
	...(callId && { call_id: callId }),
	...(namespace && { namespace }),
});

const reasoning = (text) => ({
	type: 'reasoning',
	summary: text ? [{ type: 'summary_text', text }] : [],
});

const reply = (items, options = {}) => ({ [KIND]: 'reply', items: [items].flat(), ...options });

const toReply = (step = []) => (step[KIND] === 'reply' ? step : reply(step));
const isFault = (step) => step?.[KIND] === 'fault';
const faultOf = (name, details) => ({ [KIND]: 'fault', name, ...details });

const SERVER_ERROR = { code: 'server_error', message: 'The model failed to generate a response.' };

const fault = {
	status: (status, error = {}) => faultOf('status', { status, error }),
	html: (status) => faultOf('html', { status }),
	drop: () => faultOf('drop'),
	dropAfter: (step) => faultOf('dropAfter', { step }),
	cutStream: (step) => faultOf('cutStream', { step }),
	stall: () => faultOf('stall'),
	failed: (error) => faultOf('failed', { error: { ...SERVER_ERROR, ...error } }),
	streamError: (error) => faultOf('streamError', { error: { ...SERVER_ERROR, ...error } }),
	redirect: (url) => faultOf('redirect', { url }),
};

module.exports = { say, refuse, call, reasoning, reply, fault, toReply, isFault };
