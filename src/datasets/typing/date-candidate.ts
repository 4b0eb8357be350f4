import { quote } from '../../common/wording.js';
import type { ValueFormat } from '../../ml/table/column-schema.js';
import { type DateOrder, SERIAL_FORMAT } from '../../ml/table/date-format.js';
import { SHARED_ABBREVIATIONS } from '../../ml/table/zones.js';
import type { ColumnRules } from './column-rules.js';
import type { Finding } from './finding.js';
import type { Candidate, Habits } from './plan.js';
import type { Tally } from './tally.js';

const COMPACT_DATE = /^(19|20)\d\d(0[1-9]|1[0-2])\d\d$/;
const FORMATS: Record<DateOrder, string> = { dayFirst: 'dd/MM/yyyy', monthFirst: 'MM/dd/yyyy' };

/** The order of day and month that a column's own cells show. */
export function ownOrder(tally: Tally): DateOrder | undefined {
  const [dayFirst, monthFirst] = [tally.count('dayFirst'), tally.count('monthFirst')];
  if (dayFirst + monthFirst === 0) return undefined;
  return monthFirst > dayFirst ? 'monthFirst' : 'dayFirst';
}

/** How a column's times name their zone, so that serving can tell when a record's time does otherwise. */
export function ownZone(tally: Tally): ValueFormat['zone'] {
  const [hasBare, hasOffsets] = [tally.count('noZone') > 0, tally.count('offset') > 0];
  if (hasBare === hasOffsets) return undefined;
  return hasBare ? 'none' : 'offset';
}

function ambiguity(tally: Tally, { name }: ColumnRules, taken?: DateOrder): Finding {
  const outcome = taken
    ? `They were read as ${FORMATS[taken]}, like the file's other dates; if that is wrong, set the option "dateFormat".`
    : `To read them as dates, set the option "dateFormat" to ${FORMATS.dayFirst} or ${FORMATS.monthFirst}.`;
  const message = (examples: string): string =>
    `In ${quote(name)}, day and month cannot be told apart, as in ${examples}. ${outcome}`;
  return { code: 'ambiguousDates', cells: tally.examples('eitherOrder'), count: 1, message };
}

function shortYears(tally: Tally, { name }: ColumnRules): Finding {
  const message = (examples: string): string =>
    `${quote(name)} has years of two digits, as in ${examples}. The last number was read as a year from 1969 to 2068; if it is not the year, set the option "dateFormat".`;
  return { code: 'shortYears', cells: tally.examples('shortYear'), count: 1, message };
}

function sharedZones(tally: Tally, { name }: ColumnRules): Finding[] {
  return Object.entries(SHARED_ABBREVIATIONS).flatMap(([zone, meaning]) => {
    const cells = tally.examples(`zone ${zone}`);
    const message = (examples: string): string =>
      `In ${quote(name)}, ${zone} was read as ${meaning}, as in ${examples}. If that is wrong, write the offset instead, or keep the clock's time with a "dateFormat" that ends in '${zone}'.`;
    return cells.length > 0 ? [{ code: 'ambiguousZone', cells, count: 1, message }] : [];
  });
}

function lostTimes(tally: Tally, { name }: ColumnRules): Finding {
  const message = (examples: string): string =>
    `${quote(name)} holds dates, which cannot keep a time of day as in ${examples}.`;
  return { code: 'timeOfDayLost', cells: tally.examples('clock'), count: 1, message };
}

/** What bare numbers can only mean, once the user has said that they are dates. */
function formatOfNumbers(tally: Tally): string | undefined {
  if (tally.count('serial') > 0) return SERIAL_FORMAT;
  const numbers = tally.examples('number').map((cell) => cell.trim());
  return numbers.length > 0 && numbers.every((cell) => COMPACT_DATE.test(cell)) ? 'yyyyMMdd' : undefined;
}

export function dateCandidate(tally: Tally, rules: ColumnRules, { orders }: Habits): Candidate {
  const own = ownOrder(tally);
  const isGuess = !own && tally.count('eitherOrder') > 0;
  const borrowed = isGuess && orders.length === 1 ? orders[0] : undefined;
  const order = own ?? borrowed ?? 'dayFirst';
  const hasClock = tally.count('clock') > 0;
  const type = rules.expected?.type ?? (hasClock ? 'timestamp' : 'date');
  const forNumbers = rules.expected?.by === 'option' ? formatOfNumbers(tally) : undefined;
  const loss = type === 'date' && hasClock ? lostTimes(tally, rules) : undefined;
  return {
    type,
    format: {
      dateFormat: rules.dateFormat ?? (tally.count('yearLast') > 0 ? FORMATS[order] : forNumbers),
      zone: type === 'date' ? undefined : ownZone(tally),
    },
    isGuess: !own && tally.count('yearLast') > 0,
    misfits: [order === 'dayFirst' ? 'monthFirst' : 'dayFirst', 'againstFormat'],
    objection: isGuess && !borrowed ? ambiguity(tally, rules) : loss,
    findings: [
      ...(borrowed ? [ambiguity(tally, rules, borrowed)] : []),
      ...(tally.count('shortYear') > 0 ? [shortYears(tally, rules)] : []),
      ...(type === 'timestamp' ? sharedZones(tally, rules) : []),
    ],
  };
}
