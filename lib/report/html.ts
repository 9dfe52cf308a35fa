import escape from 'lodash/escape';

/** Markup that we wrote. Any other value is escaped where it is put in. */
export class Markup {
	constructor(readonly source: string) {}
}

type Piece = Markup | string | number | false | undefined | readonly Piece[];

function sourceOf(piece: Piece): string {
	if (piece instanceof Markup) return piece.source;
	if (typeof piece === 'object') return piece.map(sourceOf).join('');
	return piece === false || piece === undefined ? '' : escape(String(piece));
}

export const markup = (ours: TemplateStringsArray, ...pieces: Piece[]): Markup =>
	new Markup(ours.map((text, at) => text + sourceOf(pieces[at])).join(''));
