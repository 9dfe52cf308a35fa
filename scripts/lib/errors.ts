export const messageOf = (error: unknown): string =>
	error instanceof Error ? error.message : String(error);

/** A field of whatever was thrown, such as a system error's `code` or a reply's `status`. */
export const fieldOf = (error: unknown, name: 'code' | 'status' | 'cause'): unknown =>
	Reflect.get(Object(error), name);

/** Ends a script with the error's message alone, since each is written for the person who ran it. */
export function fail(error: unknown): never {
	const cause = fieldOf(error, 'cause');
	console.error(messageOf(error) + (cause ? `: ${messageOf(cause)}` : ''));
	process.exit(1);
}
