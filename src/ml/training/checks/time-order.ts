import { countClasses } from '../../evaluation/scored-rows.js';
import { DAY_MS } from '../../table/calendar.js';
import { rowsWhere, sortedNumbers } from '../../table/cells.js';
import { hasWord } from '../../table/name-words.js';
import { type Column, valuesAt } from '../../table/table.js';
import type { JointLeak, LeakTest } from './leak-test.js';
import { correlation } from './sampling.js';
import { describeDate, filledShare, findDates, type TableDate } from './table-dates.js';

/*
 * A table's order in time must come from a date that was known before the outcome. One that the outcome sets, such as
 * the day of a cancellation, sorts the rows by their label, so a test on the latest rows would mean nothing.
 */

const MOST_DATES = 12;
const LEAST_FILLED_SHARE = 0.8;
/** The share of the label's variation that the days between two dates must predict for one to count as set by it. */
const TELLING_GAP = 0.5;
/** A class is as good as absent from a period where it has under this part of its usual share. */
const VANISHED_CLASS = { share: 0.15, leastExpectedRows: 15 };
/** A date whose values lie this long before another's describes the subject, as a birthday does, and not the row. */
const LONG_AGO_MS = 10 * 365 * DAY_MS;
const NAMES_A_BIRTH = /^(birth|birthday|birthdate|born|dob|built|founded)$/;
const NAMES_AN_OUTCOME =
  /^(status|outcome|last|latest|end|ended|exit|left|paid|done|(cancel|clos|churn|updat|modif|resol|complet|finish|terminat|return|discharg|settle|decision|decid).*)$/;

export const isNamedAsOutcome = (column: string): boolean => hasWord(column, NAMES_AN_OUTCOME);

export interface TimeFindings {
  order?: TableDate;
  leaks: JointLeak[];
  /** The columns of the dates that the outcome sets. */
  setByOutcome: string[];
}

interface SampledDate {
  date: TableDate;
  sampled: Float64Array;
  /** How closely it follows the label, from 0 to 1. */
  association: number;
  isNamedAsOutcome: boolean;
}

const medianOf = (times: Float64Array): number => sortedNumbers(times).at(filledShare(times) * times.length * 0.5)!;

function associationOf(times: Float64Array, { labels, classCount }: LeakTest): number {
  const targets =
    classCount > 2
      ? Array.from({ length: Math.min(classCount, 20) }, (_, index) => labels.map((label) => Number(label === index)))
      : [labels];
  return Math.max(...targets.map((target) => Math.abs(correlation(times, target))));
}

/** Whether the first or the last fifth all but lacks a class, as when those who stay all carry a recent date. */
function sortsClasses(times: Float64Array, { labels, classCount }: LeakTest): boolean {
  // Among many classes, one may simply have gone out of use.
  if (classCount !== 2) return false;
  const sorted = sortedNumbers(times);
  const [early, late] = [0.2, 0.8].map((share) => sorted[Math.floor(share * sorted.length)]);
  const totals = countClasses(labels, classCount);
  return [(time: number) => time <= early, (time: number) => time >= late].some((isInPeriod) => {
    const period = rowsWhere(times.length, (place) => isInPeriod(times[place]));
    return countClasses(valuesAt(labels, period), classCount).some((count, index) => {
      const expected = (totals[index] * period.length) / labels.length;
      return expected >= VANISHED_CLASS.leastExpectedRows && count < VANISHED_CLASS.share * expected;
    });
  });
}

/** Of two dates whose distance tells the label, the one that the outcome moved. */
function movedByOutcome(a: SampledDate, b: SampledDate): SampledDate {
  if (a.isNamedAsOutcome !== b.isNamedAsOutcome) return a.isNamedAsOutcome ? a : b;
  const noise = 1 / Math.sqrt(a.sampled.length);
  if (Math.abs(a.association - b.association) > 2 * noise) return a.association > b.association ? a : b;
  return medianOf(a.sampled.map((time, place) => time - b.sampled[place])) > 0 ? a : b;
}

function chooseOrder(dates: readonly SampledDate[]): TableDate | undefined {
  const usable = dates.filter(
    ({ date, sampled }) =>
      filledShare(sampled) >= LEAST_FILLED_SHARE &&
      !date.columns.some((name) => hasWord(name, NAMES_A_BIRTH)) &&
      new Set(sampled).size > 2,
  );
  const newest = Math.max(...usable.map(({ sampled }) => medianOf(sampled)));
  // Rounded, so that noise does not choose another date for each version of a table.
  const closeness = ({ association }: SampledDate): number => Math.floor(5 * association);
  return usable
    .filter(({ sampled }) => medianOf(sampled) > newest - LONG_AGO_MS)
    .sort((a, b) => Number(a.isNamedAsOutcome) - Number(b.isNamedAsOutcome) || closeness(a) - closeness(b))
    .at(0)?.date;
}

/** Finds the table's order in time, and the dates that must not be trusted for it. */
export function findTimeOrder(columns: ReadonlyMap<string, Column>, test: LeakTest): TimeFindings {
  const dates = findDates(columns)
    .slice(0, MOST_DATES)
    .map((date): SampledDate => {
      const sampled = valuesAt(date.times, test.rows);
      const association = associationOf(sampled, test);
      return { date, sampled, association, isNamedAsOutcome: date.columns.some(isNamedAsOutcome) };
    });
  const asColumn = (values: Float64Array): Column => ({ type: 'number', values });
  const leaksAlone = dates.filter(({ date }) => test.classCount > 0 && test.evidenceAgainst(asColumn(date.times)));
  const doubtful = new Set([
    ...leaksAlone,
    ...dates.filter(({ sampled }) => sortsClasses(sampled, test)),
    ...dates.filter(({ isNamedAsOutcome, association }) => isNamedAsOutcome && association > 0.1),
  ]);
  const leaks = new Map<SampledDate, JointLeak>();
  const paired = dates.filter((date) => !leaksAlone.includes(date));
  for (const [place, a] of paired.entries()) {
    for (const b of paired.slice(place + 1)) {
      const gap = asColumn(a.date.times.map((time, row) => time - b.date.times[row]));
      if (test.skillOf(gap) < TELLING_GAP) continue;
      const moved = movedByOutcome(a, b);
      doubtful.add(moved);
      if (leaks.has(moved) || !test.evidenceAgainst(gap)) continue;
      leaks.set(moved, {
        columns: [...a.date.columns, ...b.date.columns],
        culprits: moved.date.columns,
        isCertain: true,
        reason: `the days between ${describeDate(a.date)} and ${describeDate(b.date)} predict the label almost perfectly`,
      });
    }
  }
  return {
    order: chooseOrder(dates.filter((date) => !doubtful.has(date))),
    leaks: [...leaks.values()],
    setByOutcome: [...doubtful].flatMap(({ date }) => date.columns),
  };
}
