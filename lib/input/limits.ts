import { Problem } from './problem';

const MB = 1024 * 1024;

/** The sizes past which input is refused or cut. docs/reference/limits.md explains each. */
export const LIMITS = {
	/** The API's own limit on one tool output, in characters. */
	resultCharacters: 10 * MB,
	/** A file that is encoded into a model request. */
	inlineFileBytes: 50 * MB,
	/** A file that is uploaded or downloaded. */
	storedFileBytes: 512 * MB,
	/** An OpenAPI document or pasted tool definitions. */
	documentBytes: 32 * MB,
	/** Repairing JSON takes many times the time and memory of parsing it. */
	untidyJsonBytes: 4 * MB,
	schemaDepth: 64,
	/** Subschemas in one schema, with those that `allOf` brings in counted each time. */
	schemaNodes: 20_000,
} as const;

/** The highest value of the option 'Max Retries'. */
export const MAX_RETRIES = 20;

export const inMegabytes = (bytes: number): string => `${Math.ceil((bytes / MB) * 10) / 10} MB`;

export function assertSize(subject: string, bytes: number, limit: number, fix: string): void {
	const sizes = `${inMegabytes(bytes)}, and the limit is ${inMegabytes(limit)}`;
	if (bytes > limit) throw new Problem(`${subject} has ${sizes}`, fix);
}
