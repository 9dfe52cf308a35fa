// OpenAI's prompt cache, as it is documented for models before GPT-5.6. docs/benchmark.md has the method.
import type { Json } from '../scripts/lib/n8n-types.ts';
import type { Turn } from '../scripts/lib/test-support.ts';

const CHARACTERS_PER_TOKEN = 4;
const LEAST_CACHED = 1024;
const STEP = 128;
const CACHED_PRICE = 0.1;

const textOf = (content: unknown): string =>
	Array.isArray(content)
		? content.map((part: Json) => String(part.text)).join('')
		: String(content ?? '');

/** What a model reads of an item. IDs and the way in which an entrant wraps its text do not count. */
function lineOf({ type, role, content, name, arguments: args, output, tools }: Json): string {
	if (role) return `${String(role)}: ${textOf(content)}`;
	return [type, name, JSON.stringify(args ?? tools), textOf(output)].filter(Boolean).join(' ');
}

function promptOf({ body, items }: Turn): string {
	const tools = (body.tools ?? []).map(({ type, name, description, parameters, defer_loading }) =>
		JSON.stringify({ name: name ?? type, description, ...(!defer_loading && { parameters }) }),
	);
	const instructions = body.instructions ? [{ role: 'system', content: body.instructions }] : [];
	return [...tools, ...[...instructions, ...items].map(lineOf)].join('\n');
}

function sharedStart(one: string, other: string): number {
	let length = 0;
	while (length < one.length && one[length] === other[length]) length++;
	return length;
}

/** Starts empty, forgets nothing, and always finds the longest start that it has seen. */
export class PromptCache {
	read = 0;
	cached = 0;
	private readonly seen: string[] = [];

	take(turn: Turn): void {
		const prompt = promptOf(turn);
		const shared = Math.max(0, ...this.seen.map((each) => sharedStart(prompt, each)));
		const hit = Math.floor(shared / CHARACTERS_PER_TOKEN / STEP) * STEP;
		this.seen.push(prompt);
		this.read += Math.ceil(prompt.length / CHARACTERS_PER_TOKEN);
		this.cached += hit >= LEAST_CACHED ? hit : 0;
	}

	/** In tokens at the full input price. */
	get billed(): number {
		return this.read - this.cached * (1 - CACHED_PRICE);
	}
}
