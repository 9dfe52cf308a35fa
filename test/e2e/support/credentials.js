// Chooses credentials in a template or an example, as its user would.
const BY_NODE = {
	lmChatAnthropic: 'anthropicApi',
	lmChatGoogleGemini: 'googlePalmApi',
	lmChatOpenAi: 'openAiApi',
	telegram: 'telegramApi',
	telegramTrigger: 'telegramApi',
	googleCalendarTool: 'googleCalendarOAuth2Api',
	gmailTool: 'gmailOAuth2',
	emailReadImap: 'imap',
	emailSend: 'smtp',
	assistantsTrigger: 'httpBearerAuth',
};

function credentialTypeOf({ type, parameters }) {
	if (!type.startsWith('n8n-nodes-responses-loop.responses'))
		return BY_NODE[type.split('.').at(-1)] ?? parameters.nodeCredentialType;
	if (type.endsWith('.responsesFunction')) return undefined;
	const { authentication = 'responsesApi' } = parameters;
	return authentication === 'modelNode' ? undefined : authentication;
}

/** Gives each node that lacks its credential the one of that type in `known`, or else an empty one. */
async function chooseCredentials(n8n, workflow, known) {
	const credentials = { ...known };
	for (const node of workflow.nodes) {
		const type = !node.credentials && credentialTypeOf(node);
		if (type) node.credentials = { [type]: (credentials[type] ??= await n8n.credential(type, {})) };
	}
	return workflow;
}

module.exports = { chooseCredentials };
