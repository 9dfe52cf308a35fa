// A server's list says nothing of what a model does, so only a kind in its name can tell.

/** Words that name a kind wherever they stand, as in `nomic-embed-text` or `gpt-4o-mini-tts`. */
const KIND_WORD =
	/\b(embed\w*|rerank\w*|tts|stt|asr|whisper\w*|transcribe|transcription|realtime|dall-e|imagen|sora-\d)\b/;

/** Everyday words name a kind only at the end, or before a version: `gpt-image-1`, not `image-captioner`. */
const KIND_BEFORE_VERSION =
	/\b(image|speech|moderation)($|-(v?\d|latest|stable|preview|generation|edit\b))/;

/** OpenAI's audio models speak, and are not in the Responses API. Those of others listen, and write. */
const SPEAKING_GPT = /^gpt\b.*\baudio\b/;

/** The name without what its owner chose: a vendor's prefix, a tag, or the suffix of a fine-tune. */
function baseNameOf(id: string): string {
	const [name = ''] = id.toLowerCase().replace(/^ft:/, '').split(':');
	return name.slice(name.lastIndexOf('/') + 1).replaceAll('_', '-');
}

/** False for a model that by its name embeds, ranks, speaks, transcribes, draws or moderates. */
export function mayWriteText(id: string): boolean {
	const name = baseNameOf(id);
	return ![KIND_WORD, KIND_BEFORE_VERSION, SPEAKING_GPT].some((kind) => kind.test(name));
}
