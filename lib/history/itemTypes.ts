// The types of a history's items, derived from the SDK's. They are aliases and no interfaces, so that
// an item can be passed wherever a `JsonRecord` is taken.
// eslint-disable-next-line no-restricted-imports -- Types only: the SDK is never loaded from here.
import type * as Sdk from 'openai/resources/responses/responses';

import type { Frozen } from '../input/values';

/** Points at bytes in n8n's binary data. A history holds this, and the bytes are encoded when sent. */
export type FileReference = {
	id: string;
	fileName: string;
	mimeType: string;
	bytes: number;
};

type KeysOfUnion<Union> = Union extends unknown ? keyof Union : never;

type ValueInUnion<Union, Key> = Union extends unknown ? Union[Key & keyof Union] : never;

/** The fields of all members of a union in one object. Each is optional, since servers omit any. */
type OptionalFields<Union> = { [Key in KeysOfUnion<Union>]?: Frozen<ValueInUnion<Union, Key>> };

/** Gives each variant the other variants' keys, so that a field can be read without narrowing. */
type WithAllKeys<Variant, AllKeys extends PropertyKey> = Variant extends unknown
	? Variant & { [Key in Exclude<AllKeys, keyof Variant>]?: undefined }
	: never;

type SdkPart =
	| Sdk.ResponseInputContent
	| Sdk.ResponseOutputText
	| Sdk.ResponseOutputRefusal
	| Sdk.ResponseReasoningItem.Content;

/** A part of a message's content or of a tool's output. */
export type ContentPart = OptionalFields<SdkPart> & {
	type: SdkPart['type'];
	n8n_file?: FileReference;
};

/** An item as it is sent, returned or listed. The SDK has a type for each of the three. */
type SdkItem = Sdk.ResponseInputItem | Sdk.ResponseOutputItem | Sdk.ResponseItem;

type SdkItemType = NonNullable<SdkItem['type']>;

type SdkItemsOfType<Type, Item = SdkItem> = Item extends { type?: infer Own }
	? Type extends Own
		? Item
		: never
	: never;

/** Where we, or servers other than OpenAI's, add to the SDK's fields. */
interface OwnFields {
	message: { content?: string | readonly ContentPart[] };
	function_call_output: { output?: string | readonly ContentPart[] };
	custom_tool_call_output: { output?: string | readonly ContentPart[] };
	reasoning: { content?: readonly ContentPart[] };
	image_generation_call: { n8n_file?: FileReference; error?: unknown };
}

type OwnFieldsOf<Type> = Type extends keyof OwnFields ? OwnFields[Type] : unknown;

type FieldsOfType<Type> = OwnFieldsOf<Type> &
	Omit<OptionalFields<SdkItemsOfType<Type>>, 'type' | keyof OwnFieldsOf<Type>>;

type KnownItem = { [Type in SdkItemType]: { type: Type } & FieldsOfType<Type> }[SdkItemType];

/** A message may leave out its type. */
type UntypedMessage = FieldsOfType<'message'> & Required<Pick<FieldsOfType<'message'>, 'role'>>;

/**
 * An item that is newer than the SDK, and passes through untouched. No item has this literal as its
 * type: it stands for any other, since `string` would let a misspelt type compile.
 */
type UnknownItem = { type: '(unknown)'; id?: string };

type ItemVariant = KnownItem | UntypedMessage | UnknownItem;

/** One entry of a history, in the form of the Responses API. */
export type HistoryItem = WithAllKeys<ItemVariant, KeysOfUnion<ItemVariant>>;

export type ItemOfType<Type extends SdkItemType> = Extract<HistoryItem, { type: Type }>;
