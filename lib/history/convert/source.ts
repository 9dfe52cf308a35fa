// What is known of a history's source once its entries have been read.
import type { JsonRecord } from '../../input/values';
import type { HistoryItem } from '../items';
import type { Fields, Report } from './entry';

/** A record that holds a list of messages, and so is a chat or a part of one. */
export interface Holder {
	/** The record's own ID or title, or the name of the field that it was found in. */
	name: string;
	field: Fields;
}

/** Where a value was found. */
export interface Place {
	depth: number;
	/** The position in the outermost list, which may be that of n8n's input items. */
	source: number;
	/** It comes from a file or from text, rather than from a list that an expression made. */
	isSaved: boolean;
	inPage?: boolean;
	chatId?: string;
	holder?: Holder;
	/** The records around it up to the nearest list, innermost first. A row's time is its message's. */
	rows: Fields[];
	name?: string;
	/** It is, or is in, a list's entry that was JSON text by itself. */
	isEncoded?: boolean;
	/** What was guessed to make it readable. */
	guess?: string;
	/** The message that holds it as one of its answers. */
	parent?: SourceMessage;
}

export interface SourceMessage extends Place {
	value: unknown;
	/** Its place in the input, from 1, by which warnings name it. */
	position: number;
	/** Empty where it could not be read. */
	items: HistoryItem[];
	isReadable: boolean;
	isNative: boolean;
	/** A system prompt that stood beside the messages. */
	isPrompt?: boolean;
	/** What the user is told about it. */
	reasons: string[];
	report: Report;
}

export interface Unwrapped {
	entries: SourceMessage[];
	/** The `{ object: 'list' }` replies that the entries came in. */
	pages: JsonRecord[];
	/** What was left out around the entries. */
	notes: Array<{ holder?: Holder; reason: string }>;
	/** The values that `notes` are about. */
	leftOut: unknown[];
}
