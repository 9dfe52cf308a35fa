import { readId, readText, recordOr } from '../../input/values';
import { ROLE_COLUMNS } from './columns';
import { plainName, words, type Fields } from './entry';

export type Role = 'user' | 'assistant' | 'developer' | 'system' | 'tool';

const NAMES: Record<Role, string> = {
	user: `user human customer client visitor enduser requester contact guest lead caller prompter
		incoming inbound benutzer nutzer kunde utilisateur usuario usuário utente cliente gebruiker
		пользователь клиент 用户 客户 ユーザー 사용자`,
	assistant: `assistant ai bot model agent chatbot gpt chatgpt claude gemini bard bing llm api support
		supportagent aiagent aiassistant liveagent humanagent operator admin staff teammate outgoing
		outbound assistent asistente assistente agente ассистент бот оператор 助手 客服 アシスタント`,
	developer: 'developer',
	system: 'system systemprompt système sistema система 系统',
	tool: 'tool function toolresult toolresponse functionresponse observation ipython',
};

const ROLES = new Map(
	(['user', 'assistant', 'developer', 'system', 'tool'] as const).flatMap((role) =>
		words(NAMES[role]).map((name) => [name, role] as const),
	),
);

/** Also reads `HumanMessage`, `AIMessageChunk`, `user_message` and `{ role: 'user' }`. */
export function roleNamed(value: unknown): Role | undefined {
	const { role, type, label, Label } = recordOr(value);
	const word = readId(role ?? type ?? label ?? Label ?? value);
	if (word === '' || word.length > 40) return undefined;
	return ROLES.get(word) ?? ROLES.get(plainName(word).replace(/message(chunk)?$/, ''));
}

export function roleOf(field: Fields): Role | undefined {
	// A role that we do not know is not overruled by a column that may mean something else.
	if (typeof field('role') === 'string')
		return roleNamed(field('role')) ?? roleNamed(field('role_type'));
	for (const name of ROLE_COLUMNS) {
		const role = roleNamed(field(name));
		if (role) return role;
	}
	const yesOrNo = (value: unknown) => /^(?:(true|yes|1)|false|no|0)$/i.exec(readText(value).trim());
	const byUser = yesOrNo(field('is_user', 'is_created_by_user', 'inbound'));
	if (byUser) return byUser[1] ? 'user' : 'assistant';
	const byBot = yesOrNo(field('is_bot', 'from_me'));
	return byBot ? (byBot[1] ? 'assistant' : 'user') : undefined;
}
