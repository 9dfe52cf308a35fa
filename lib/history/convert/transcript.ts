// A chat written out with `You:` and `Bot:`. A line without such a label belongs to the one before it.
import { MAX_NAMED, quoted } from './entry';
import { labelled } from './lists';

const LOOKS_LABELLED = /^\[?(\p{Lu}[\p{L} .]{0,19})\]?[:：]\s*\S/u;

const some = (labels: Set<string>) => [...labels].slice(0, MAX_NAMED).map(quoted).join(', ');

/** The messages of a transcript. With more labels than two, a line may be taken wrongly, so it warns. */
export function readTranscript(
	text: string,
	fileName: string,
): { value: string[]; warning?: string } | undefined {
	const messages: string[][] = [];
	const speakers = new Set<string>();
	const others = new Set<string>();
	for (const line of text.trim().split('\n')) {
		const speaker = labelled(line)?.speaker.trim().toLowerCase();
		const other = LOOKS_LABELLED.exec(line)?.[1];
		if (speaker) {
			speakers.add(speaker);
			messages.push([]);
		} else if (messages.length === 0) return undefined;
		else if (other) others.add(other);
		messages.at(-1)?.push(line);
	}
	if (messages.length < 2) return undefined;
	const value = messages.map((lines) => lines.join('\n').trim());
	if (others.size === 0 && speakers.size <= 2) return { value };
	const kept =
		others.size > 0
			? ` Lines that begin with ${some(others)} stayed in the message before them.`
			: '';
	return {
		value,
		warning: `In '${fileName}', a message was guessed to begin at each of the labels ${some(speakers)}.${kept}`,
	};
}
