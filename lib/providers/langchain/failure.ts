import { redactError } from '../../http/secrets';
import { ServerError } from '../errors/ServerError';
import type { ErrorFacts } from '../errors/readError';
import { classifyError, type ErrorKind } from '../errors/kinds';

const CHANGE_SETTINGS =
	"Change what the message names, in the sub-node's settings or in this node's.";
const CHECK_ADDRESS =
	"Check the address in the sub-node's credential, and that the server is running.";
const PICK_MODEL = 'Pick another model in the sub-node.';
const SEND_LESS = "Send less: lower the memory's window or a result's 'Max Characters'.";

/** The usual advice names our own credential and options, so these kinds need other words. */
const SUB_NODE_FIXES: Partial<Record<ErrorKind, string>> = {
	bad_key: "Check the key in the sub-node's credential.",
	forbidden: "The key in the sub-node's credential may not use this. Check its permissions.",
	model_missing: PICK_MODEL,
	model_ended: PICK_MODEL,
	unreachable: CHECK_ADDRESS,
	unknown_host: CHECK_ADDRESS,
	wrong_address: CHECK_ADDRESS,
	context_too_long: SEND_LESS,
	request_too_large: SEND_LESS,
	timeout: "Raise the option 'Timeout' of this node.",
	refused: CHANGE_SETTINGS,
	bad_item: CHANGE_SETTINGS,
	no_include: CHANGE_SETTINGS,
	no_store: CHANGE_SETTINGS,
};

/** What clients say, without a status, when a connection breaks. */
const CUT_STREAM =
	/Did not receive done|No chunks returned|Failed to parse stream|Error reading from the stream|(^|Error: )(terminated|other side closed)$|fetch failed$/i;

function classifyChatError(facts: ErrorFacts): ErrorKind {
	const kind = classifyError(facts);
	// A chat request has no ID in it but the model's.
	if (kind === 'not_found') return 'model_missing';
	if (kind === 'refused' && /^Invalid model\b/.test(facts.message)) return 'model_missing';
	return kind;
}

/** A sub-node's error, classified like an error of the Responses API. */
export function toChatError(node: string, given: ErrorFacts, secrets: string[]): ServerError {
	const isCut = !given.status && CUT_STREAM.test(given.message);
	const message = redactError(given.message, secrets).replace(/\s*Troubleshooting URL:[^]*/, '');
	const facts = { ...given, message, ...(isCut && { code: 'connection_lost' }) };
	const error = new ServerError(facts, classifyChatError(facts));
	const fix = SUB_NODE_FIXES[error.kind];
	error.message = `'${node}' failed: ${message}`;
	const status = facts.status ? ` (status ${facts.status})` : '';
	return fix ? Object.assign(error, { fix: fix + status }) : error;
}
