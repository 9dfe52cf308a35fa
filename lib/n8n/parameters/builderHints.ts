// What n8n's AI builder is told of each node. It reads these, and never a node's `hints`.
import type { IBuilderHint, IRelatedNode } from 'n8n-workflow';

const PACKAGE = 'n8n-nodes-responses-loop';

const related = (name: string, relationHint: string): IRelatedNode => ({
	nodeType: `${PACKAGE}.${name}`,
	relationHint,
});

/** In the language of `@n8n/workflow-sdk`. A test runs it as it stands. */
const WORKED_LOOP = `<patterns>
<pattern title="Chat agent with one function: the whole loop">
const chat = trigger({
  type: '@n8n/n8n-nodes-langchain.chatTrigger',
  version: 1.3,
  config: { name: 'Chat', output: [{ sessionId: 'session-1', chatInput: 'Where is order 42?' }] }
});

// Outputs: 0 is Done, 1 is Waiting, 2 is Calls.
const agent = node({
  type: '${PACKAGE}.responsesToolCalling',
  version: 3,
  config: {
    name: 'Tool Calling',
    parameters: {
      model: { __rl: true, mode: 'id', value: 'gpt-5.4-mini' },
      message: expr('{{ $json.chatInput }}'),
      instructions: 'You answer questions about orders.'
    },
    credentials: { responsesApi: newCredential('Responses API') }
  }
});

// One Function node for each tool. It defines the tool, and lets only its own calls through.
const findOrder = node({
  type: '${PACKAGE}.responsesFunction',
  version: 1,
  config: {
    name: 'Find Order',
    parameters: {
      name: 'find_order',
      description: 'Gives the status of an order',
      define: 'fields',
      fields: { values: [{ name: 'order_id', type: 'string', description: 'The number of the order' }] }
    },
    output: [{ args: { order_id: '42' } }]
  }
});

// The tool's work: any nodes. The model's arguments are in $json.args.
const lookUp = node({
  type: 'n8n-nodes-base.set',
  version: 3.4,
  config: {
    name: 'Look Up',
    parameters: {
      assignments: {
        assignments: [
          { id: '1', name: 'order_id', type: 'string', value: expr('{{ $json.args.order_id }}') },
          { id: '2', name: 'status', type: 'string', value: 'shipped' }
        ]
      }
    }
  }
});

const results = node({
  type: '${PACKAGE}.functionResultGenerator',
  version: 1,
  config: { name: 'Function Result Generator' }
});

// It has one input, which takes both Waiting and the results.
const appender = node({
  type: '${PACKAGE}.messageAppender',
  version: 2,
  config: { name: 'Message Appender' }
});

// For another tool, add: .add(agent.output(2).to(anotherFunction)).add(anotherFunction).to(itsWork).to(results)
// To use the answer, add: .add(agent.output(0).to(nextNode))
export default workflow('order-agent', 'Order agent')
  .add(chat).to(agent)
  .add(agent.output(1).to(appender))
  .add(agent.output(2).to(findOrder))
  .add(findOrder).to(lookUp).to(results).to(appender).to(agent);
</pattern>
</patterns>`;

const toolCalling = related(
	'responsesToolCalling',
	'The agent. Its type definition shows the whole loop.',
);

/** By the node's name. */
export const builderHints = {
	responsesToolCalling: {
		searchHint:
			"An agent whose tools are ordinary nodes. It is one turn, and works only in a wired loop. Output 0 (Done) has the answer in $json.text. Wire output 1 (Waiting) to a Message Appender. Wire output 2 (Calls) to one Function node for each tool, each Function through its tool's nodes to a Function Result Generator, and that to the same Message Appender. Wire the Message Appender back to this node. Tool sub-nodes and a memory go in `subnodes`; with only those, leave Calls unwired, but still wire Waiting to the Message Appender and back.",
		relatedNodes: [
			related('responsesFunction', 'One for each tool, directly behind the Calls output'),
			related('functionResultGenerator', "Ends the tools' branches"),
			related('messageAppender', 'Required: takes Waiting and the results, and leads back here'),
		],
		extraTypeDefContent: [{ content: WORKED_LOOP }],
	},
	responsesFunction: {
		searchHint:
			"Defines one tool of Responses Tool Calling, and starts its branch. Wire it directly behind that node's output 2 (Calls). It gives an item for each of its own calls, with the arguments in $json.args. End the branch in a Function Result Generator.",
		relatedNodes: [toolCalling, related('functionResultGenerator', 'Ends this branch')],
	},
	functionResultGenerator: {
		searchHint:
			"Ends the branch of a Function node, and makes the branch's items the call's result. Several branches can share one. Wire its output to the loop's Message Appender.",
		relatedNodes: [toolCalling, related('messageAppender', 'Comes next')],
	},
	messageAppender: {
		searchHint:
			"Closes the loop of Responses Tool Calling. Use version 2, which has one input: wire both that node's output 1 (Waiting) and every Function Result Generator to input 0, with no Merge node. Wire its output back to Responses Tool Calling.",
		relatedNodes: [toolCalling],
	},
	responsesGeneration: {
		searchHint:
			'Asks a model once, and needs no loop. The answer is in $json.text. For tools that the workflow runs, use Responses Tool Calling.',
		relatedNodes: [toolCalling],
	},
	functionGenerator: {
		searchHint:
			"Makes tool definitions from data, such as an OpenAPI document. Put it directly before Responses Tool Calling, which then offers them. A Function node with define: 'other' takes their calls. For a tool that you write yourself, use a Function node alone.",
		relatedNodes: [toolCalling, related('responsesFunction', 'Takes the calls of these tools')],
	},
	messageBuilder: {
		searchHint:
			"Builds, converts or trims a history, which it gives in $json.messages. Put it before a model node, never inside the loop, and set that node's message to $json.messages and its options.messageIsItems. A plain question needs none.",
		relatedNodes: [toolCalling, related('responsesGeneration', 'Asks once with these messages')],
	},
	responsesConversation: {
		searchHint:
			'Manages the conversations that OpenAI stores. It asks no model, and an agent needs none to remember a chat: attach a memory sub-node to Responses Tool Calling for that.',
		relatedNodes: [toolCalling],
	},
	responsesResources: {
		searchHint:
			'Uploads files, fills and searches vector stores, and fetches stored responses and the results of batches. To ask a model, use Responses Generation.',
		relatedNodes: [related('responsesGeneration', 'Answers from a vector store with file search')],
	},
	assistantsTrigger: {
		searchHint:
			"Only for serving clients of OpenAI's former Assistants API. Do not wire it by hand: start from this package's template assistants-endpoint.json. For a new agent, use a Chat Trigger and Responses Tool Calling.",
		relatedNodes: [related('assistantsEndpoint', 'Answers its requests')],
	},
	assistantsEndpoint: {
		searchHint:
			"Works only behind an Assistants Endpoint Trigger, in several steps. Do not wire it by hand: start from this package's template assistants-endpoint.json.",
		relatedNodes: [related('assistantsTrigger', 'Required: receives the requests')],
	},
} satisfies Record<string, IBuilderHint>;
