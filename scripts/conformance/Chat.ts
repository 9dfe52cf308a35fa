import type { JsonRecord } from '../../lib/input/values';
import { toToolOutput, errorOutput, type ToolResult } from '../../lib/tools/calls/toolOutputs';
import { planCall } from '../../lib/tools/calls/plan';
import { withToolOutputs, withReply, withWarnings } from '../../lib/agent/threadSteps';
import type { OutputFormat } from '../../lib/tools/structuredOutput';
import { newThread, toRequestState, type Thread } from '../../lib/agent/thread';
import type { ParsedResponse } from '../../lib/providers/parsedResponse';
import type { HistoryMode } from '../../lib/providers/requestState';
import { buildToolset } from '../../lib/tools/calls/toolset';
import type { Connection } from '../../lib/providers/responses/connection';
import { parseResponse } from '../../lib/providers/responses/parseResponse';
import { readRequestFields } from '../../lib/n8n/config/readRequestFields';
import { respond } from '../../lib/providers/responses/respond';
import type { OnText } from '../../lib/providers/responses/stream';
import type { FunctionDefinition } from '../../lib/tools/definition';
import type { Session } from './Session';

/** Enough for a reasoning model's short answer, and a cap on what a check can cost. */
export const MAX_OUTPUT_TOKENS = 4096;

interface Setup {
	state?: HistoryMode;
	functions?: FunctionDefinition[];
	format?: OutputFormat;
	onText?: OnText;
	keepReasoning?: boolean;
}

/** One exchange with the model, through the code that the nodes use. */
export class Chat {
	thread: Thread;

	constructor(
		private readonly session: Session,
		private readonly connection: Connection,
		message: string,
		private readonly setup: Setup = {},
	) {
		const pending = [{ role: 'user' as const, content: message }];
		this.thread = newThread({ state: setup.state ?? 'replay', pending });
	}

	async turn(): Promise<ParsedResponse> {
		const { session, thread } = this;
		const { format, onText, keepReasoning = session.keepReasoning } = this.setup;
		const tools = (await this.toolset()).api;
		const fields = readRequestFields({ maxOutputTokens: MAX_OUTPUT_TOKENS }, format);
		const requestState = toRequestState(thread);
		let response: JsonRecord;
		try {
			response = await respond(this.connection, requestState, {
				parts: {
					model: session.model,
					instructions: '',
					tools,
					include: [],
					keepReasoning,
					background: false,
					storeBackground: false,
					fields,
				},
				delivery: { background: 'off', deadlineSeconds: 180, onText },
				encode: async (items) => items,
				onAttempt() {},
				repair: false,
				endsLoop: () => false,
			});
		} finally {
			if (requestState.conversationId) session.conversations.add(requestState.conversationId);
		}
		const { warnings, ...parsed } = parseResponse(response, { ...fields, tools });
		this.thread = withWarnings(withReply(thread, { requestState, parsed, files: [] }), warnings);
		return parsed;
	}

	/** Answers each call with `produced`, and takes the next turn. */
	async answer({ calls }: ParsedResponse, produced: ToolResult): Promise<ParsedResponse> {
		const toolset = await this.toolset();
		const answers = calls.map((call) => {
			const plan = planCall(call, toolset);
			return plan.kind === 'refused' ? errorOutput(call, plan.error) : toToolOutput(call, produced);
		});
		this.thread = withToolOutputs(this.thread, calls, answers);
		return await this.turn();
	}

	private toolset() {
		return buildToolset({ own: this.setup.functions ?? [] }, []);
	}
}
