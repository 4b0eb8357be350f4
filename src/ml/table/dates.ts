import { clockTime, dayStart, fullYear, type Moment, momentOf, monthNumber, ZONE_PATTERN } from './calendar.js';
import { compileDateFormat, type DateOrder } from './date-format.js';
import { narrow } from './text.js';

const LONGEST_MOMENT = 80;

const CLOCK = String.raw`(?<hour>\d\d?)(?::(?<minute>\d\d)(?::(?<second>\d\d)(?:[.,](?<fraction>\d{1,9}))?)?|(?= ?[ap]\.?m))`;
const TIME = String.raw`${CLOCK}(?: ?(?<half>[ap])\.?m\.?)?(?: ?(?<zone>${ZONE_PATTERN}))?`;
const WEEKDAY = String.raw`(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]{0,6}\.?,? )?`;
const YEAR = String.raw`(?<year>\d{4}|\d\d)`;
const DAY = String.raw`(?<day>\d\d?)(?:st|nd|rd|th)?`;
const MONTH_NAME = String.raw`(?<month>[a-z]{3,9})\.?`;

const withOptionalTime = (date: string): RegExp => new RegExp(`^${date}(?:(?:T|,? +| at )${TIME})?$`, 'i');

/** `10:00-11:00` is an hour's span far more often than a time in the zone −11:00. */
const TIME_RANGE = /(?:^| )\d\d?:\d\d(?: ?[ap]m)? ?[-–]/i;
const TIME_ALONE = new RegExp(`^${TIME}$`, 'i');
const YEAR_LAST = withOptionalTime(String.raw`(?<first>\d\d?)(?<mark>[-/.])(?<next>\d\d?)\k<mark>${YEAR}`);
const UNAMBIGUOUS = [
  String.raw`(?<year>\d{4})(?<mark>[-/.])(?<month>\d\d?|[a-z]{3})\k<mark>(?<day>\d\d?)`,
  String.raw`${WEEKDAY}${DAY}(?:[-/ ]|\. )${MONTH_NAME}(?:[-/ ]|, )${YEAR}`,
  String.raw`${WEEKDAY}${MONTH_NAME}[- ]${DAY}(?:[- ]|, ?)(?<year>\d{4})`,
  String.raw`(?<day>\d\d)(?<month>[a-z]{3})(?<year>\d{4})`,
  String.raw`(?<year>\d{4}) ?[年년] ?(?<month>\d\d?) ?[月월] ?(?<day>\d\d?) ?[日일]`,
].map(withOptionalTime);

type Parts = Partial<Record<string, string>>;

function momentFrom(parts: Parts, month = '', day = ''): Moment | undefined {
  const start = dayStart(fullYear(parts.year ?? ''), Number(month) || monthNumber(month), Number(day));
  return momentOf(start, parts.hour === undefined ? undefined : clockTime(parts), parts.zone);
}

function readYearLast(parts: Parts, order: DateOrder | undefined): Moment | undefined {
  const { first = '', next = '', mark, year = '' } = parts;
  // 1.2.10 is a version number.
  if (mark === '.' && year.length === 2 && first.length + next.length < 4) return undefined;
  if (order === 'monthFirst') return momentFrom(parts, first, next);
  return order === 'dayFirst' || mark === '.' ? momentFrom(parts, next, first) : undefined;
}

/** Reads clean text in any of the usual spellings. `01/02/2024` needs an order; `01.02.2024` is day first without. */
export function parseMoment(text: string, order?: DateOrder): Moment | undefined {
  if (text.length > LONGEST_MOMENT || TIME_RANGE.test(text)) return undefined;
  const ascii = narrow(text);
  for (const spelling of UNAMBIGUOUS) {
    const parts = spelling.exec(ascii)?.groups;
    if (parts) return momentFrom(parts, parts.month, parts.day);
  }
  const yearLast = YEAR_LAST.exec(ascii)?.groups;
  if (yearLast) return readYearLast(yearLast, order);
  const clock = TIME_ALONE.exec(ascii)?.groups;
  return clock && momentOf(undefined, clockTime(clock), clock.zone);
}

/** Reads the given format, and otherwise the usual spellings with that format's order of day and month. */
export function momentReader(dateFormat?: string): (text: string) => Moment | undefined {
  if (dateFormat === undefined) return (text) => parseMoment(text);
  const format = compileDateFormat(dateFormat);
  return (text) => format.read(text) ?? parseMoment(text, format.order);
}
