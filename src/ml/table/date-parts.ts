import { DAY_MS, dayStart } from './calendar.js';

const FIRST_INSTANT = dayStart(1, 1, 1);
const END_OF_TIME = dayStart(9999, 12, 31) + DAY_MS;
const clock = new Date(0);

function at(instant: number): Date {
  clock.setTime(instant);
  return clock;
}

const weekday = (instant: number): number => at(instant).getUTCDay() || 7;

/** An ISO week belongs to the year of its Thursday. */
function week(instant: number): number {
  const thursday = (Math.floor(instant / DAY_MS) + 4 - weekday(instant)) * DAY_MS;
  const newYear = at(thursday).setUTCMonth(0, 1);
  return Math.floor((thursday - newYear) / (7 * DAY_MS)) + 1;
}

/** Each takes milliseconds since 1970 and answers in UTC. Weekdays and weeks are ISO 8601's: Monday is 1. */
export const DATE_PARTS = {
  year: (instant: number): number => at(instant).getUTCFullYear(),
  month: (instant: number): number => at(instant).getUTCMonth() + 1,
  day: (instant: number): number => at(instant).getUTCDate(),
  weekday,
  week,
  hour: (instant: number): number => at(instant).getUTCHours(),
  minute: (instant: number): number => at(instant).getUTCMinutes(),
};

export type DatePart = keyof typeof DATE_PARTS;
export const DATE_PART_NAMES = Object.keys(DATE_PARTS) as DatePart[];

export const isClockPart = (part: DatePart): boolean => part === 'hour' || part === 'minute';

/** Whether an instant lies in the years 1 to 9999. */
export const isOnCalendar = (instant: number): boolean => instant >= FIRST_INSTANT && instant < END_OF_TIME;
