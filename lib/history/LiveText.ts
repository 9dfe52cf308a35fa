import { answerStart, applyCuts, marksIn } from './cleanText';
import { earlierStates } from './snapshots';

/** The end of a text, where that may be a mark which is not whole yet. */
const OPEN_MARK =
	/\uE200[a-z_]*(\uE202[^\uE201\n]*)?$|【[\d:]*(†[^】\n]{0,200})?$|<grok:render (?![^]*<\/grok:render>)[^]{0,420}$|<[|\w:]{0,11}$|<\|\w+\|>$/;

/**
 * Turns a response's text deltas into what a chat should show, which cannot be taken back. It holds
 * text for as long as that may still prove to be thinking, a mark or a message said before.
 */
export class LiveText {
	private readonly earlier: string[] = [];
	/** The texts that the current message may turn out to repeat. */
	private echoes: string[] = [];
	/** The first message to start with the whole one before it. Only the end tells what to show from there. */
	private undecidedFrom?: number;
	private hasAnswerBegun = false;
	private inThought = false;
	/** Not yet cleaned. */
	private raw = '';
	/** The character before that, on which some marks depend. */
	private before = '';
	private clean = '';
	private held = '';
	private hasShown = false;
	private needsGap = false;
	private endsInSpace = false;

	/** Starts another message. A final answer may repeat any earlier one, others only the last. */
	next(isFinal = false): string {
		const rest = this.close();
		this.echoes = isFinal ? [...this.earlier] : this.earlier.slice(-1);
		return rest;
	}

	/** What to show for a delta. */
	push(delta: string): string {
		this.raw += delta;
		if (!this.hasAnswerBegun) {
			// Long thinking is not searched again for each delta, only for one that can end a tag.
			if (this.inThought && !/[>\]▷]/.test(delta)) return '';
			const { start, isOpen, inThought } = answerStart(this.raw);
			this.inThought = inThought;
			if (isOpen) return '';
			[this.raw, this.hasAnswerBegun] = [this.raw.slice(start), true];
		}
		this.take(OPEN_MARK.exec(this.raw)?.index ?? this.raw.length);
		if (this.echoes.length > 0) {
			const said = this.clean.trim();
			this.echoes = this.echoes.filter((echo) => echo.startsWith(said));
		}
		return this.echoes.length > 0 ? '' : this.show();
	}

	/** What is left to show once the response is whole. */
	end(): string {
		let rest = this.close();
		const { earlier, undecidedFrom: from = earlier.length } = this;
		const outgrown = from < earlier.length ? earlierStates(earlier) : new Set();
		let [last = '', isStem] = [earlier[from - 1], outgrown.has(from - 1)];
		for (const [at, text] of earlier.entries()) {
			if (at < from || outgrown.has(at) || text === last) continue;
			const added = text.slice(last.length);
			rest += !isStem ? `\n\n${text}` : this.endsInSpace ? added.trimStart() : added;
			[last, isStem] = [text, false];
		}
		this.undecidedFrom = undefined;
		return rest;
	}

	/** What is left to show of the current message. */
	private close(): string {
		if (!this.hasAnswerBegun) {
			const { start, inThought } = answerStart(this.raw);
			this.raw = inThought ? '' : this.raw.slice(start);
		}
		this.take(this.raw.length);
		const said = this.clean.trim();
		const rest = said === '' || this.echoes.includes(said) ? '' : this.show();
		if (said !== '') this.earlier.push(said);
		[this.before, this.clean, this.held, this.hasAnswerBegun] = ['', '', '', false];
		[this.inThought, this.needsGap] = [false, this.hasShown];
		return rest;
	}

	private take(length: number): void {
		const text = this.before + this.raw.slice(0, length);
		const cleaned = applyCuts(text, marksIn(text, this.before.length), this.before.length);
		[this.before, this.raw] = [text.slice(-1), this.raw.slice(length)];
		this.clean += cleaned;
		this.held += cleaned;
	}

	private show(): string {
		if (this.held === '') return '';
		const last = this.earlier.at(-1);
		const isStart = this.held.length === this.clean.length;
		if (last && isStart && this.held.trimStart().startsWith(last))
			this.undecidedFrom ??= this.earlier.length;
		if (this.undecidedFrom !== undefined) return '';
		this.endsInSpace = /\s$/.test(this.held.slice(-1));
		const text = (this.needsGap ? '\n\n' : '') + this.held;
		[this.held, this.needsGap, this.hasShown] = ['', false, true];
		return text;
	}
}
