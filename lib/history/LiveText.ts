import { findAnswerStart, applyCuts, findMarks } from './cleanText';
import { findSupersededSnapshots } from './snapshots';

/** The end of a text, where that may be a mark which is not whole yet. */
const OPEN_MARK =
	/\uE200[a-z_]*(\uE202[^\uE201\n]*)?$|【[\d:]*(†[^】\n]{0,200})?$|<grok:render (?![^]*<\/grok:render>)[^]{0,420}$|<[|\w:]{0,11}$|<\|\w+\|>$/;

/**
 * Turns a response's text deltas into what a chat should show, which cannot be taken back. It holds
 * text for as long as that may still prove to be thinking, a mark or a message said before.
 */
export class LiveText {
	/** The texts of the messages that have ended. */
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
	/** The current message so far, without thinking and citation markers. */
	private clean = '';
	/** Cleaned, but not yet shown. */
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
			const { start, isOpen, inThought } = findAnswerStart(this.raw);
			this.inThought = inThought;
			if (isOpen) return '';
			this.raw = this.raw.slice(start);
			this.hasAnswerBegun = true;
		}
		this.cleanUpTo(OPEN_MARK.exec(this.raw)?.index ?? this.raw.length);
		if (this.echoes.length > 0) {
			const messageText = this.clean.trim();
			this.echoes = this.echoes.filter((echo) => echo.startsWith(messageText));
		}
		return this.echoes.length > 0 ? '' : this.show();
	}

	/** What is left to show once the response is whole. */
	end(): string {
		let rest = this.close();
		const { earlier, undecidedFrom: from = earlier.length } = this;
		const superseded = from < earlier.length ? findSupersededSnapshots(earlier) : new Set();
		let last = earlier[from - 1] ?? '';
		// If the text shown last was a snapshot of the next one, only what that adds is still to show.
		let continuesLast = superseded.has(from - 1);
		for (const [at, text] of earlier.entries()) {
			if (at < from || superseded.has(at) || text === last) continue;
			if (continuesLast) {
				const added = text.slice(last.length);
				rest += this.endsInSpace ? added.trimStart() : added;
			} else {
				rest += `\n\n${text}`;
			}
			last = text;
			continuesLast = false;
		}
		this.undecidedFrom = undefined;
		return rest;
	}

	/** What is left to show of the current message. */
	private close(): string {
		if (!this.hasAnswerBegun) {
			const { start, inThought } = findAnswerStart(this.raw);
			this.raw = inThought ? '' : this.raw.slice(start);
		}
		this.cleanUpTo(this.raw.length);
		const messageText = this.clean.trim();
		const rest = messageText === '' || this.echoes.includes(messageText) ? '' : this.show();
		if (messageText !== '') this.earlier.push(messageText);
		this.before = '';
		this.clean = '';
		this.held = '';
		this.hasAnswerBegun = false;
		this.inThought = false;
		this.needsGap = this.hasShown;
		return rest;
	}

	private cleanUpTo(length: number): void {
		const text = this.before + this.raw.slice(0, length);
		const cleaned = applyCuts(text, findMarks(text, this.before.length), this.before.length);
		this.before = text.slice(-1);
		this.raw = this.raw.slice(length);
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
		this.held = '';
		this.needsGap = false;
		this.hasShown = true;
		return text;
	}
}
