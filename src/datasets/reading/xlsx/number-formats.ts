import { DAY_MS, serialInstant } from '../../../ml/table/calendar.js';
import { spellNumber, spellPercentage } from '../true-numbers.js';

const DAYS_BEFORE_1904 = 1462;
const LAST_SERIAL = 2_957_000;

/** Spells a cell's number as its format means it: a date, a time, a code with leading zeros, or just a number. */
export type NumberSpeller = (value: number) => string;

const isWithin = (id: number, ...ranges: [number, number][]): boolean =>
  ranges.some(([from, to]) => id >= from && id <= to);

/** The formats that a workbook names only by their numbers, as far as they matter here. */
export function builtInFormat(id: number): string {
  if (id === 9 || id === 10) return '0%';
  if (id === 22) return 'y h';
  if (id === 46) return '[h]';
  if (isWithin(id, [18, 21], [32, 35], [45, 47], [55, 56])) return 'h';
  return isWithin(id, [14, 17], [27, 31], [36, 36], [50, 58]) ? 'y' : '';
}

function instantOf(serial: number, from1904: boolean): Date {
  return new Date(serialInstant(from1904 ? serial + DAYS_BEFORE_1904 : serial));
}

function spellElapsed(days: number): string {
  const milliseconds = Math.round(days * DAY_MS);
  const hours = String(Math.floor(milliseconds / 3_600_000)).padStart(2, '0');
  return hours + new Date(milliseconds).toISOString().slice(13, 23).replace('.000', '');
}

export function numberSpeller(format: string, from1904: boolean): NumberSpeller {
  if (/^00+$/.test(format)) {
    return (value) =>
      Number.isInteger(value) && value >= 0 ? String(value).padStart(format.length, '0') : spellNumber(value);
  }
  const letters = format.replace(/"[^"]*"|[\\_*].|\[(?![hms]+\])[^\]]*\]|general|am\/pm/gi, '');
  const hasTime = /[hs]|\[m/i.test(letters);
  const hasDate = /[yd]/i.test(letters) || (/m/i.test(letters) && !hasTime);
  if (!hasTime && !hasDate) return letters.includes('%') ? spellPercentage : spellNumber;
  return (value) => {
    if (!(value >= 0 && value < LAST_SERIAL)) return spellNumber(value);
    if (!hasDate && (value < 366 || letters.includes('['))) return spellElapsed(value);
    const text = instantOf(value, from1904).toISOString().slice(0, 23).replace('T', ' ').replace('.000', '');
    return hasTime ? text : text.replace(/ 00:00:00$/, '');
  };
}
