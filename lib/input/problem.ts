/** A failure that the user can act on: the message says what happened, `fix` says what to do. */
export class Problem extends Error {
	constructor(
		message: string,
		readonly fix: string,
		/** Goes into the `details` of an error item, so that no work is lost. */
		readonly details: Record<string, unknown> = {},
		options?: ErrorOptions,
	) {
		super(message, options);
	}
}

/** A `Problem` as plain JSON, which survives a paused execution. */
export interface Failure {
	message: string;
	fix: string;
	details: Record<string, unknown>;
}

/** The message and the fix as one text, for a hint or a chat. */
export const withFix = ({ message, fix }: Pick<Failure, 'message' | 'fix'>): string =>
	`${message}. ${fix}`;

export const messageOf = (error: unknown): string =>
	error instanceof Error ? error.message : String(error);
