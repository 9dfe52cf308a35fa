export const messageOf = (error: unknown): string =>
	error instanceof Error ? error.message : String(error);

/** A field of whatever was thrown, such as a system error's `code` or a reply's `status`. */
export const fieldOf = (error: unknown, name: 'code' | 'status'): unknown =>
	Reflect.get(Object(error), name);

/** Ends a script with the error's message alone, since each is written for the person who ran it. */
export function fail(error: unknown): never {
	console.error(messageOf(error));
	process.exit(1);
}
