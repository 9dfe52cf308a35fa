import { readId, readText, recordOr } from '../../input/values';
import {
	ANSWER_COLUMNS,
	QUESTION_COLUMNS,
	ROLE_COLUMNS,
	SPEAKER_COLUMNS,
	VAGUE_COLUMNS,
} from './columns';
import {
	isOneOf,
	perName,
	plainName,
	quoted,
	words,
	wordsOfName,
	type Fields,
	type Report,
} from './entry';

export type Role = 'user' | 'assistant' | 'developer' | 'system' | 'tool';

const NAMES: Record<Role, string> = {
	user: `user you me human customer client visitor enduser requester contact guest lead caller prompter
		incoming inbound benutzer nutzer kunde utilisateur usuario usuário utente cliente gebruiker
		пользователь клиент 用户 客户 ユーザー 사용자`,
	assistant: `assistant ai bot model agent chatbot gpt chatgpt claude gemini bard bing llm api support
		supportagent aiagent aiassistant liveagent humanagent operator admin staff teammate outgoing
		agentbot outbound assistent asistente assistente agente ассистент бот оператор 助手 客服 アシスタント`,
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

const SAYING =
	/^(message|msg|text|input|query|question|prompt|response|reply|answer|output|says|said|utterance)$/;

/** Whose words a column of a table of turns holds, as `question`, `Answers` or `Chatbot Response` does. */
export const sideOfColumn = perName((name): 'user' | 'assistant' | undefined => {
	const all = wordsOfName(name);
	const last = (all.at(-1) ?? '').replace(/ies$/, 'y').replace(/(?<!say)s$/, '');
	const sayer = SAYING.test(last) ? all.slice(0, -1).map(roleNamed).findLast(Boolean) : undefined;
	if (sayer) return sayer === 'user' || sayer === 'assistant' ? sayer : undefined;
	const own =
		(all.length === 1 && last.length > 1) || /^(generated|final)$/.test(all[0] ?? '') ? last : name;
	if (isOneOf(own, QUESTION_COLUMNS) || isOneOf(name, QUESTION_COLUMNS)) return 'user';
	return isOneOf(own, ANSWER_COLUMNS) || isOneOf(name, ANSWER_COLUMNS) ? 'assistant' : undefined;
});

const yesOrNo = (value: unknown) => /^(?:(true|yes|1)|false|no|0)$/i.exec(readText(value).trim());

function flaggedRole(field: Fields): Role | undefined {
	const byUser = yesOrNo(field('is_user', 'is_created_by_user', 'inbound'));
	if (byUser) return byUser[1] ? 'user' : 'assistant';
	const byBot = yesOrNo(field('is_bot', 'from_me'));
	return byBot ? (byBot[1] ? 'assistant' : 'user') : undefined;
}

/** A label with more to it, such as `Support Bot`, `User 2` or `Customer Service`. */
function likelyRole(label: unknown): Role | undefined {
	const all = typeof label === 'string' && !label.includes('@') ? wordsOfName(label) : [];
	if (all.length > 1 && /^(service|care|team|desk)$/.test(all.at(-1) ?? '')) return 'assistant';
	const role = all.length > 3 ? undefined : (roleNamed(all.at(-1)) ?? roleNamed(all[0]));
	return role === 'user' || role === 'assistant' ? role : undefined;
}

const SURE_COLUMNS = ROLE_COLUMNS.filter((name) => !VAGUE_COLUMNS.includes(name));

export function roleOf(field: Fields, report?: Report): Role | undefined {
	// A role that we do not know is not overruled by a column that may mean something else.
	if (typeof field('role') === 'string')
		return roleNamed(field('role')) ?? roleNamed(field('role_type'));
	// A direction can have more to it, as Twilio's `outbound-api` has.
	const named = (name: string) =>
		roleNamed(name === 'direction' ? wordsOfName(readId(field(name)))[0] : field(name));
	const sure =
		SURE_COLUMNS.values().map(named).find(Boolean) ?? flaggedRole(field) ?? named('type');
	if (sure) return sure;
	const speaker = field(...SPEAKER_COLUMNS);
	if (speaker === undefined)
		return /^(api|llm)$/i.test(readId(field('source'))) ? undefined : named('source');
	const likely = likelyRole(speaker);
	if (likely) report?.(`${quoted(speaker)} was guessed to be the ${likely}, by that name`);
	return likely;
}
