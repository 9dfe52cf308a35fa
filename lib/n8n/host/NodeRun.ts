import memoize from 'lodash/memoize';
import once from 'lodash/once';
import type { IExecuteFunctions, INodeExecutionData } from 'n8n-workflow';

import { readInteger } from '../../input/values';
import { defaultsOf, type Defaults } from '../../input/versionDefaults';
import type { Connection } from '../../providers/responses/connection';
import { TOOL_CALLING } from '../../wiring/loopShape';
import { LAZY_OPTION_NAMES, type RawOptions } from '../config/options';
import { readSettings, type Settings } from '../config/readSettings';
import { createConnector, type Connect } from '../connect';
import { FunctionNodes } from '../FunctionNodes';
import { NodeParameters } from '../NodeParameters';
import { hintAtVisibleHistory, repliesToChat } from './chatReply';
import { hostedToolsReader, type HostedTools } from './hostedTools';
import { MemoryNode } from './memory';
import { enabledSubNodes } from './subNodes';

const DEFAULT_CONCURRENCY = 10;

/** What one run of a model node reads from n8n, for each item. */
export class NodeRun {
	readonly parameters: NodeParameters;
	readonly defaults: Defaults;
	readonly items: INodeExecutionData[];
	readonly options: (itemIndex: number) => RawOptions;
	readonly hostedTools: (itemIndex: number) => Promise<HostedTools>;
	readonly memory: MemoryNode;
	readonly functionNodes: FunctionNodes;
	/** A loop swaps in that of its first turn, which spares a look-up of the credential on each. */
	connect: Connect;
	readonly repliesToChat = once(() => repliesToChat(this.context, this.parameters.node));
	readonly hintAtVisibleHistory = once(() => hintAtVisibleHistory(this.context));
	/** The name of the memory sub-node that is used without any setting. */
	readonly attachedMemory = once(() =>
		this.defaults.usesAttachedMemory
			? enabledSubNodes(this.context, this.parameters.node, 'ai_memory')[0]
			: undefined,
	);
	readonly concurrency = once(
		() =>
			readInteger(this.parameters.get('options.concurrency', 0), 'Concurrency', 1) ??
			DEFAULT_CONCURRENCY,
	);
	private readonly settingsFor = memoize((options: RawOptions) =>
		readSettings(this.context, this.defaults, options),
	);

	constructor(readonly context: IExecuteFunctions) {
		this.parameters = new NodeParameters(context);
		this.defaults = defaultsOf(this.parameters.node);
		this.items = context.getInputData();
		this.options = this.parameters.options(LAZY_OPTION_NAMES);
		this.hostedTools = hostedToolsReader(context, this.parameters, this.defaults);
		this.connect = createConnector(context, this.parameters.node);
		const { name, type } = this.parameters.node;
		const hasFunctionNodes = this.defaults.functionsAreNodes && type.endsWith(TOOL_CALLING);
		this.functionNodes = new FunctionNodes(context, hasFunctionNodes ? name : undefined);
		this.memory = new MemoryNode(context, this.concurrency);
	}

	item(itemIndex: number): INodeExecutionData {
		return this.items[itemIndex] ?? { json: {} };
	}

	settings(itemIndex: number): Promise<Settings> {
		return this.settingsFor(this.options(itemIndex));
	}

	connection(itemIndex: number): Promise<Connection> {
		return this.connect(this.options(itemIndex));
	}
}
