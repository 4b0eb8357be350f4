/** The values that each part of a date can take. Years may be written with two digits. */
const PART_RANGES = new Map<string, [number, number]>([
  ['year', [0, 2200]],
  ['yr', [0, 2200]],
  ['quarter', [0, 4]],
  ['season', [0, 4]],
  ['month', [0, 12]],
  ['mnth', [0, 12]],
  ['week', [0, 53]],
  ['weekday', [0, 7]],
  ['dow', [0, 7]],
  ['day', [0, 366]],
  ['date', [0, Infinity]],
  ['timestamp', [0, Infinity]],
]);
const WORDS_AFTER_A_PART = new Set(['of', 'number', 'num', 'no', 'nr', 'name', 'index', 'id']);
const WORDS_BEFORE_A_PERIOD = new Set(['per', 'last', 'this', 'next', 'past', 'prior', 'previous', 'same', 'since']);
const LOCALES = ['en', 'de', 'es', 'fr', 'it', 'nl', 'pt'];
const PERIOD = /^(19|20)\d\d[-/ ]?(0[1-9]|1[0-2]|w[0-5]?\d|q[1-4])$|^q[1-4]([-/ ]?(19|20)\d\d)?$/;
const COMPACT_DATE = /^(19|20)\d\d(0[1-9]|1[0-2])([0-2]\d|3[01])?$/;
const CYCLE_LENGTHS = [12, 31, 52, 53, 365, 366];

function wordsOf(name: string): string[] {
  return name
    .replace(/([a-z])([A-Z])/g, '$1 $2')
    .toLowerCase()
    .replace(/(day|week|month)(of|num)/, '$1 $2 ')
    .split(/[^a-z]+/)
    .filter(Boolean);
}

/** `ArrivalWeekNumber` and `day_of_month` name a part of a date. `WeekNights` and `hours_per_week` do not. */
function rangeNamedBy(name: string): [number, number] | undefined {
  const words = wordsOf(name);
  if (words.some((word) => WORDS_BEFORE_A_PERIOD.has(word))) return undefined;
  const part = words.find(
    (word, at) => PART_RANGES.has(word) && (at === words.length - 1 || WORDS_AFTER_A_PART.has(words[at + 1])),
  );
  return part === undefined ? undefined : PART_RANGES.get(part);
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
  if (rangeNamedBy(name)) return true;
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
  const allWithin = ([least, most]: [number, number]): boolean =>
    values.every((value) => value >= least && value <= most);
  const named = rangeNamedBy(name);
  return (
    (named !== undefined && allWithin(named)) ||
    allWithin([1990, 2100]) ||
    values.every((value) => COMPACT_DATE.test(String(value))) ||
    isWholeCycle(rowsByValue, filled.length)
  );
}
