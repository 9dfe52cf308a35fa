import escape from 'lodash/escape';

/** Markup that we wrote. Any other value is escaped where it is put in. */
export class Markup {
	constructor(readonly source: string) {}
}

type MarkupPart = Markup | string | number | false | undefined | readonly MarkupPart[];

function toSource(piece: MarkupPart): string {
	if (piece instanceof Markup) return piece.source;
	if (typeof piece === 'object') return piece.map(toSource).join('');
	return piece === false || piece === undefined ? '' : escape(String(piece));
}

export const markup = (ours: TemplateStringsArray, ...pieces: MarkupPart[]): Markup =>
	new Markup(ours.map((text, at) => text + toSource(pieces[at])).join(''));
