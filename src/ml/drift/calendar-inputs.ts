import { wordsOf } from '../table/name-words.js';

type Fits = (values: number[], words: string[]) => boolean;

function within(least: number, most: number): (values: number[]) => boolean {
  return (values) => values.every((value) => value >= least && value <= most);
}

const FEW_YEARS = 5;
const MOST_UNNAMED_YEARS = 30;
const fitsYear: Fits = (values) => within(1900, 2200)(values) || (values.length <= FEW_YEARS && within(0, 99)(values));

/** Whether a column's distinct values suit the part of a date that its name mentions. */
const PARTS = new Map<string, Fits>([
  ['year', fitsYear],
  ['yr', fitsYear],
  ['quarter', within(0, 4)],
  ['season', within(0, 4)],
  ['month', within(0, 12)],
  ['mnth', within(0, 12)],
  ['week', within(0, 53)],
  ['weekday', within(0, 7)],
  ['dow', within(0, 7)],
  ['day', (values, words) => within(0, words.includes('year') ? 366 : 31)(values)],
  ['date', within(0, Infinity)],
  ['timestamp', within(0, Infinity)],
]);
const WORD_AFTER_A_PART = /^(of|number|num|no|nr|name|index|id)$/;
const WORD_OF_A_QUANTITY =
  /^(per|last|this|next|past|prior|previous|same|since|(day|week|month|year|hour|night)s|tenure|age|term|duration|count|total|size|amount|price|score|rank|level|rating|grade)$/;
const WORD_OF_AN_ENTITY =
  /^(id|code|store|shop|branch|dept|department|region|state|zone|room|floor|product|item|category|class|type|group|team|agent)$/;
const LOCALES = ['en', 'de', 'es', 'fr', 'it', 'nl', 'pt'];
const PERIOD = /^(19|20)\d\d[-/ ]?(0[1-9]|1[0-2]|w[0-5]?\d|q[1-4])$|^q[1-4]([-/ ]?(19|20)\d\d)?$/;
const COMPACT_DATE = /^(19|20)\d\d(0[1-9]|1[0-2])([0-2]\d|3[01])?$/;
const CYCLE_LENGTHS = [12, 31, 52, 53, 365, 366];

/** `ArrivalWeekNumber` and `day_of_month` name a part of a date. `WeekNights` and `time_of_day` do not. */
function partNamedBy(words: string[]): Fits | undefined {
  if (words.some((word) => WORD_OF_A_QUANTITY.test(word))) return undefined;
  const namesPart = (word: string, at: number): boolean =>
    PARTS.has(word) && words[at - 1] !== 'of' && (at === words.length - 1 || WORD_AFTER_A_PART.test(words[at + 1]));
  return PARTS.get(words.find(namesPart) ?? '');
}

const plain = (text: string): string => text.toLowerCase().replace(/\.$/, '');

let knownNames: Set<string> | undefined;

function monthAndDayNames(): Set<string> {
  // The first days of a year's months fall on all seven weekdays.
  const days = Array.from({ length: 12 }, (_, month) => Date.UTC(2001, month, 1));
  const styles = [{ month: 'long' }, { month: 'short' }, { weekday: 'long' }, { weekday: 'short' }] as const;
  const formats = LOCALES.flatMap((locale) =>
    styles.map((style) => new Intl.DateTimeFormat(locale, { ...style, timeZone: 'UTC' })),
  );
  return new Set(formats.flatMap((format) => days.map((day) => plain(format.format(day)))));
}

export function isCalendarText(name: string, categories: readonly string[]): boolean {
  if (partNamedBy(wordsOf(name))) return true;
  const names = (knownNames ??= monthAndDayNames());
  return categories.length > 0 && categories.every((text) => names.has(plain(text)) || PERIOD.test(plain(text)));
}

/** Every value from 1 to the length of a cycle occurs, and none is far commoner than the others. */
function isWholeCycle(rowsByValue: Map<number, number>, rows: number): boolean {
  const length = rowsByValue.size;
  return (
    CYCLE_LENGTHS.includes(length) &&
    [...rowsByValue].every(([value, count]) => value >= 1 && value <= length && count < (2.5 * rows) / length)
  );
}

export function isCalendarNumber(name: string, sample: Float64Array): boolean {
  const filled = sample.filter((value) => !Number.isNaN(value));
  if (filled.length === 0 || !filled.every(Number.isInteger)) return false;
  const rowsByValue = new Map<number, number>();
  for (const value of filled) rowsByValue.set(value, (rowsByValue.get(value) ?? 0) + 1);
  const values = [...rowsByValue.keys()];
  const words = wordsOf(name);
  if (partNamedBy(words)?.(values, words)) return true;
  // Twelve stores look just like twelve months, so values decide only where the name does not say otherwise.
  if (words.some((word) => WORD_OF_A_QUANTITY.test(word) || WORD_OF_AN_ENTITY.test(word))) return false;
  return (
    (values.length <= MOST_UNNAMED_YEARS && within(1990, 2100)(values)) ||
    values.every((value) => COMPACT_DATE.test(String(value))) ||
    isWholeCycle(rowsByValue, filled.length)
  );
}
