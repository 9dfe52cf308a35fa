import deburr from 'lodash/deburr';
import isDate from 'lodash/isDate';
import once from 'lodash/once';

import { readId, recordOr } from './values';

/** Milliseconds, for comparing times of one source. 01/02/2026 has two readings, and 13/02/2026 one. */
export interface Time {
	monthFirst: number;
	dayFirst: number;
}

const DAY_MS = 86_400_000;
const LOCALES = ['en', 'de', 'fr', 'es', 'it', 'pt', 'nl', 'pl', 'tr', 'sv', 'ru', 'uk'];
const TIME_OF_DAY =
	// Groups: hour, minute, second, fraction, a or p of AM and PM, and the offset's sign, hours and minutes.
	/(?<![\d.:+])(\d{1,2})[:h時时](\d\d)(?:[:分](\d\d)(?:[.,](\d{1,9}))?)?[分秒]? ?(?:([ap])\.? ?m\b\.?)? ?(?:z\b|(?:utc|gmt)? ?([+-])(\d\d?):?(\d\d)?\b)?/;

/** The zones that exports spell out, in hours east. Summer time moves the clock within one chat. */
const ZONES: Record<string, number> = {
	pst: -8,
	pdt: -7,
	mst: -7,
	mdt: -6,
	cst: -6,
	cdt: -5,
	est: -5,
	edt: -4,
	bst: 1,
	cet: 1,
	cest: 2,
};

const normalizeMonthName = (text: string) => deburr(text.toLowerCase()).replace(/\.$/, '');

const monthNumbers = once(() => {
	const names = new Map<string, number>([['sept', 9]]);
	for (const locale of LOCALES.toReversed()) {
		for (const month of ['long', 'short'] as const) {
			const format = new Intl.DateTimeFormat(locale, { month, day: 'numeric', timeZone: 'UTC' });
			for (let index = 0; index < 12; index++) {
				const parts = format.formatToParts(Date.UTC(2000, index, 15));
				names.set(
					normalizeMonthName(parts.find(({ type }) => type === 'month')?.value ?? ''),
					index + 1,
				);
			}
		}
	}
	return names;
});

const unambiguous = (time: number): Time => ({ monthFirst: time, dayFirst: time });

/** Seconds, milliseconds, microseconds or nanoseconds since 1970. Smaller numbers keep their order. */
function epochToMs(value: number): number {
	if (value >= 1e17) return value / 1e6;
	if (value >= 1e14) return value / 1e3;
	return value >= 1e11 ? value : value * 1000;
}

function toUtcDay(year: number, month: number, day: number): number {
	const isValid = month >= 1 && month <= 12 && day >= 1 && day <= 31;
	return isValid ? Date.UTC(year < 100 ? year + 2000 : year, month - 1, day) : NaN;
}

function readDate(text: string): Time | undefined {
	const digits = text.replace(/^(\d{4})(\d\d)(\d\d)\b/, '$1-$2-$3').match(/\d+/g) ?? [];
	const [first = NaN, second = NaN, third = NaN] = digits.map(Number);
	const isYearFirst = digits[0]?.length === 4;
	// The last name, since 'mar.' can be a Tuesday.
	const names = digits.length < 3 ? (text.match(/\p{L}{3,}/gu) ?? []) : [];
	const month = names.map((name) => monthNumbers().get(normalizeMonthName(name))).findLast(Boolean);
	if (month && isYearFirst) return unambiguous(toUtcDay(first, month, second));
	if (month) return unambiguous(toUtcDay(second || 0, month, first));
	if (digits.length !== 3) return undefined;
	if (isYearFirst) return unambiguous(toUtcDay(first, second, third));
	const dayFirst = toUtcDay(third, second, first);
	// Nobody writes the month first with dots.
	if (/\d\. ?\d/.test(text)) return unambiguous(dayFirst);
	return { monthFirst: toUtcDay(third, first, second), dayFirst };
}

function readDateTime(given: string): Time | undefined {
	const text = given
		.normalize('NFKC')
		.toLowerCase()
		.replace(/(?<=\d)t(?=\d)/, ' ');
	const clock = TIME_OF_DAY.exec(text.replace(/ (\d\d)\.?(\d\d)\.?(\d\d)(z?)$/, ' $1:$2:$3$4'));
	if (!clock) return readDate(text);
	const [, hour, minute, second = 0, fraction = 0, half, sign, zoneHour = 0, zoneMinute = 0] =
		clock;
	const rest = clock.input
		.replace(clock[0], ' ')
		.replace(/[[(].*/, '')
		.trim();
	const isAfternoon = half === 'p' || /午後|下午|오후/.test(rest);
	const isTwelveHour = half !== undefined || isAfternoon || /午前|上午|오전/.test(rest);
	let hours = Number(hour);
	if (isTwelveHour) hours = (hours % 12) + (isAfternoon ? 12 : 0);
	const zoneName = /\b[a-z]{2,3}t\b(?= *\d{0,4}$)/.exec(rest)?.[0] ?? '';
	const offsetHours = sign
		? Number(`${sign}1`) * (Number(zoneHour) + Number(zoneMinute) / 60)
		: (ZONES[zoneName] ?? 0);
	const minutes = (hours - offsetHours) * 60 + Number(minute);
	const timeOfDay = (minutes * 60 + Number(`${second}.${fraction}`)) * 1000;
	const date = /\d/.test(rest) ? readDate(rest) : unambiguous(0);
	return date && { monthFirst: date.monthFirst + timeOfDay, dayFirst: date.dayFirst + timeOfDay };
}

/** Whether the value gave a time of day and no date. */
export const isClockOnly = ({ dayFirst }: Time, value: unknown): boolean =>
	dayFirst < 2 * DAY_MS && readId(value).includes(':');

/** A time as databases, spreadsheets and people write it. */
export function readTime(value: unknown): Time | undefined {
	// Dates, Luxon's times, and the JSON of MongoDB and Firestore.
	const { $date, $numberLong, _seconds, seconds = _seconds, _nanoseconds, nanos } = recordOr(value);
	if ($date ?? $numberLong) return readTime($date ?? $numberLong);
	if (seconds !== undefined)
		return unambiguous(
			Number(readId(seconds)) * 1000 + Number(readId(_nanoseconds ?? nanos)) / 1e6,
		);
	const isTime = isDate(value) || recordOr(value).isLuxonDateTime === true;
	const plain = isTime ? Number(value) : value;
	const text = readId(plain).replace(/^'/, '');
	if (text === '' || text.length > 80) return undefined;
	const hasThousandsSeparators = /^\d{1,3}([,. ']\d{3}){3,}$/.test(text);
	const number = hasThousandsSeparators ? text.replace(/\D/g, '') : text;
	const time = /^\d+([.,]\d+)?(e\+?\d+)?$/i.test(number)
		? unambiguous(epochToMs(Number(number.replace(',', '.'))))
		: readDateTime(text);
	if (!time || (Number.isNaN(time.monthFirst) && Number.isNaN(time.dayFirst))) return undefined;
	return time;
}
