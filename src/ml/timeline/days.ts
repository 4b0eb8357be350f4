import { spanOf } from '../stages/events/options.js';
import { DAY_MS } from '../table/calendar.js';
import { cellToText } from '../table/cells.js';
import { valueReader } from '../table/values.js';

// A timeline counts in whole days since 1970, in UTC.

const readInstant = valueReader('timestamp');

export const dayOf = (instant: number): number => Math.floor(instant / DAY_MS);
export const today = (): number => dayOf(Date.now());
export const dayText = (day: number): string => cellToText('date', day * DAY_MS);

/** The day of a date or a timestamp, if the text is one. */
export function readDay(text: string): number | undefined {
  const instant = readInstant(text);
  return typeof instant === 'number' ? dayOf(instant) : undefined;
}

/** The days in a span like `7d` or `2w`, if it is a whole number of them. */
export function readDayCount(text: string): number | undefined {
  const days = spanOf(text) / DAY_MS;
  return Number.isInteger(days) && days > 0 ? days : undefined;
}
