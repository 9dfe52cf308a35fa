import { words } from './entry';

// What exports call each thing, the surest name first.

export const SPEAKER_COLUMNS = words(`
	sender_role author_role sender_type author_type speaker_role participant_type actor_type user_type
	from_type sender speaker author from actor participant sent_by who rolle rôle rol ruolo papel absender
	роль отправитель 角色 役割`);

/** These may hold a role, and as well something else, such as where an answer came from. */
export const VAGUE_COLUMNS = words('source type');

export const ROLE_COLUMNS = [
	...words('role role_type message_type direction'),
	...SPEAKER_COLUMNS,
	...VAGUE_COLUMNS,
];

export const CONTENT_COLUMNS = words(`
	content text message plain_body body_text body message_text message_content message_body msg
	utterance comment value inhalt nachricht contenu texte contenido mensaje texto contenuto messaggio
	conteúdo mensagem текст сообщение 内容 消息`);

/** A row with one of each holds a whole turn. */
export const QUESTION_COLUMNS = words(`
	question prompt user_message user_input user_query user_prompt user_text human_message
	customer_message chat_input query input request message q`);
export const ANSWER_COLUMNS = words(`
	answer response completion reply assistant_message assistant_response assistant_reply ai_message
	ai_response ai_reply bot_message bot_response bot_reply agent_message agent_response agent_reply
	model_response output a`);

/** Fields that hold the messages of one chat. */
export const LIST_COLUMNS = words(`
	messages chat_messages chat_history message_history history conversations conversation contents
	turns dialog dialogue transcript chat`);

export const CHAT_COLUMNS = words(`
	session_id session_key conversation_id chat_id thread_id ticket_id case_id dialog_id dialogue_id
	conv_id convo_id chat_session_id conversation_uuid session_uuid ticket_number case_number
	interaction_id transcript_id room_id channel_id session conversation thread ticket chat`);

/** These tell chats apart only where the assistant's rows have them too. Else they name the writer. */
export const PERSON_COLUMNS = words(`
	user_id customer_id contact_id visitor_id client_id sender_id phone phone_number email
	customer_email user_email username user_name customer user`);

export const TIME_COLUMNS = words(`
	created_at timestamp create_time created created_on created_date created_time creation_time sent_at
	inserted_at date_time date_created sent_date sent_time message_time message_timestamp
	xata_created_at timestamp_ms timestamp_utc created_at_utc ts zeitstempel`);
export const DATE_COLUMNS = words('date datum fecha дата 日付 日期');
export const CLOCK_COLUMNS = words('time zeit uhrzeit heure hora время 時刻 时间');

export const NUMBER_COLUMNS = words(`
	sequence seq sequence_number message_index message_number position order index idx turn turn_id
	turn_index turn_number id message_id row_id`);

/** All that tells to which chat a row belongs, and where in it. */
export const PLACE_COLUMNS = [
	...CHAT_COLUMNS,
	...TIME_COLUMNS,
	...DATE_COLUMNS,
	...CLOCK_COLUMNS,
	...NUMBER_COLUMNS,
];
