import type { JsonRecord } from '../../input/values';
import type { Fields, Report } from './entry';
import type { Role } from './roles';

/** A content part of the Responses API, a call, or a result that has yet to find its call. */
export type Piece = JsonRecord;

export interface Message {
	role: Role;
	pieces: Piece[];
	phase?: string;
}

export interface Reader {
	report: Report;
	/** Content in any form. Data that is no list of parts becomes JSON text. */
	content(content: unknown): Piece[];
	/** What a tool gave, as a result's `output`. */
	output(content: unknown): unknown;
}

/**
 * One way in which chats are written down. Each function gives `undefined` for what is not its own.
 * Forms mix, as when LangChain stores Anthropic's parts, so each level is asked of every form.
 */
export interface Form {
	/** The entries inside a record that holds a chat in an unusual way. */
	open?(record: JsonRecord, report: Report): unknown[] | undefined;
	/** The messages that one entry stands for, oldest first. */
	messages?(field: Fields, read: Reader, entry: JsonRecord): Message[] | undefined;
	/** One part of a message's content. */
	part?(part: JsonRecord, read: Reader): Piece[] | undefined;
}
