import { scramble } from '../../common/random.js';
import { type Notice, Refusal } from '../../common/refusal.js';
import { quote } from '../../common/wording.js';
import type { NumericColumn, Table } from '../table/table.js';
import { dayOf, dayText, readDay } from './days.js';
import type { TimelineOptions } from './timeline-options.js';

const MOST_LINES = 10;
/** So few dates, so long after all the others, are taken for mistakes. */
const STRAYS = { share: 0.005, days: 183 };
/** Fewer positives than this that are due later may all be early ones by chance. */
const LEAST_ROWS_TO_MISS_OPEN_CASES = 5;

/** One case, in days. */
export interface Life {
  /** Its position in the dataset. */
  rowId: number;
  opened: number;
  due: number;
  /** Infinity if it has not happened. */
  happened: number;
}

/** The cases as they were known at the start of a day. */
export interface Lives {
  until: number;
  cases: Life[];
}

export function isOpenOn({ opened, due, happened }: Omit<Life, 'rowId'>, day: number): boolean {
  return opened < day && due >= day && happened >= day;
}

export const hasHappened = ({ happened }: Life): boolean => happened !== Infinity;

/** Forgets the cases that were opened, and all that happened, from the start of an earlier day on. */
export function knownOn({ cases }: Pick<Lives, 'cases'>, day: number): Lives {
  const known = cases.filter(({ opened }) => opened < day);
  return { until: day, cases: known.map((life) => (life.happened < day ? life : { ...life, happened: Infinity })) };
}

const FLAWS = ['undated', 'dueBeforeOpened', 'happenedAfterDue', 'happenedBeforeOpened', 'positiveUndated'] as const;
type Flaw = (typeof FLAWS)[number];

function flawOf({ opened, due, happened }: Life): Flaw | undefined {
  if (Number.isNaN(opened) || Number.isNaN(due)) return 'undated';
  if (due < opened) return 'dueBeforeOpened';
  if (Number.isNaN(happened)) return 'positiveUndated';
  if (happened < opened) return 'happenedBeforeOpened';
  return happened > due && happened !== Infinity ? 'happenedAfterDue' : undefined;
}

function describeFlaw(flaw: Flaw, names: TimelineOptions): { column?: string; problem: string; remedy: string } {
  const [opened, due, happened] = [names.opened, names.due, names.happened ?? ''].map(quote);
  const leftOut = { column: names.due, remedy: 'They were left out.' };
  const column = names.happened;
  return {
    undated: { ...leftOut, problem: `have no ${opened} or no ${due}` },
    dueBeforeOpened: { ...leftOut, problem: `have ${due} before ${opened}` },
    happenedAfterDue: { column, problem: `have ${happened} after ${due}`, remedy: 'They count on their due day.' },
    happenedBeforeOpened: {
      column,
      problem: `have ${happened} before ${opened}`,
      remedy: 'They count on their first day.',
    },
    positiveUndated: {
      column,
      problem: `are positive but have no ${happened}`,
      remedy: 'Each was timed like another positive.',
    },
  }[flaw];
}

/** Lines count the dataset's rows from 1. */
function countRows(flawed: readonly Life[], total: number, problem: string): { fact: string; lines: number[] } {
  const lines = flawed.slice(0, MOST_LINES).map(({ rowId }) => rowId + 1);
  const where = `${flawed.length > 1 ? 'rows' : 'row'} ${lines.join(', ')}${flawed.length > MOST_LINES ? ', …' : ''}`;
  return { lines, fact: `${flawed.length} of ${total} rows ${problem} (${where}).` };
}

function flawWarnings(lives: readonly Life[], names: TimelineOptions): Notice[] {
  const flaws = lives.map(flawOf);
  const found = FLAWS.flatMap((flaw) => {
    const flawed = lives.filter((_, place) => flaws[place] === flaw);
    if (flawed.length === 0) return [];
    const { column, problem, remedy } = describeFlaw(flaw, names);
    return [{ column, remedy, ...countRows(flawed, lives.length, problem) }];
  });
  if (2 * flaws.filter(Boolean).length > lives.length) {
    const advice = 'Check that "timeline" names the right columns, and that their dates are read in the right order.';
    throw new Refusal(
      'impossibleRows',
      `Most rows are impossible. ${found.map(({ fact }) => fact).join(' ')} ${advice}`,
    );
  }
  return found.map(({ fact, remedy, column, lines }) => ({
    code: 'impossibleRows',
    message: `${fact} ${remedy}`,
    column,
    lines,
  }));
}

/** A date that is out of its case's life says nothing of when the table was taken, and nor does a mistyped year. */
function dayAfterLast(lives: readonly Life[], hasDates: boolean): number {
  const lastOf = (life: Life): number => (hasDates && hasHappened(life) && !flawOf(life) ? life.happened : life.opened);
  const days = Float64Array.from(lives, lastOf).sort();
  const latest = days.subarray(days.length - 1 - Math.floor(STRAYS.share * days.length));
  const last = latest.find((day, place) => !(latest[place + 1] - day <= STRAYS.days));
  return (last ?? -Infinity) + 1;
}

function strayWarnings(lives: readonly Life[], until: number, { opened }: TimelineOptions): Notice[] {
  const strays = lives.filter((life) => life.opened >= until);
  if (strays.length === 0) return [];
  const { fact, lines } = countRows(strays, lives.length, `have ${quote(opened)} long after all the others`);
  const message = `${fact} They were left out. If their dates are right, set "timeline.until".`;
  return [{ code: 'impossibleRows', message, column: opened, lines }];
}

/** Dropping an undated positive would understate every chance, and putting it on its due day would overstate that day's. */
function withPossibleDates(lives: readonly Life[], until: number): Life[] {
  const dated = lives.filter((life) => hasHappened(life) && !flawOf(life));
  const dayFor = (life: Life): number => {
    const last = Math.max(life.opened, Math.min(life.due, until - 1));
    if (!Number.isNaN(life.happened)) return Math.min(Math.max(life.happened, life.opened), last);
    const other = dated.at(scramble(life.rowId) % dated.length);
    const share = other && other.due > other.opened ? (other.happened - other.opened) / (other.due - other.opened) : 1;
    return life.opened + Math.round(share * (last - life.opened));
  };
  return lives.map((life) => (flawOf(life) ? { ...life, happened: dayFor(life) } : life));
}

/** Without their open neighbours, the early positives among cases that are not yet due would overstate every chance. */
function withoutEarlyPositives({ until, cases }: Lives, names: TimelineOptions): { lives: Lives; warnings: Notice[] } {
  const later = cases.filter(({ due }) => due >= until);
  if (later.length < LEAST_ROWS_TO_MISS_OPEN_CASES || !later.every(hasHappened))
    return { lives: { until, cases }, warnings: [] };
  const message =
    `All ${later.length} rows that are due on ${dayText(until)} or later are positive, so the export seems to lack the cases that are still open. ` +
    'Those rows were left out, as they would overstate every chance. Export the open cases too: they are the latest evidence.';
  return {
    lives: { until, cases: cases.filter(({ due }) => due < until) },
    warnings: [{ code: 'openCasesMissing', message, column: names.due }],
  };
}

/** `labels` holds 1 for a positive row, 0 for a negative one, and NaN for one without a label. */
export function readLives(
  table: Table,
  labels: Float64Array,
  label: string,
  names: TimelineOptions,
): { lives: Lives; warnings: Notice[] } {
  const [opened, due, happened] = [names.opened, names.due, names.happened ?? names.due].map(
    (name) => (table.columns.get(name) as NumericColumn).values,
  );
  const written = Array.from(table.rowIds, (rowId, row) => ({
    rowId,
    opened: dayOf(opened[row]),
    due: dayOf(due[row]),
    happened: labels[row] === 1 ? dayOf(happened[row]) : Infinity,
  }));
  const warnings = flawWarnings(written, names);
  const isPossible = ({ opened, due }: Life): boolean => opened <= due;
  const until = names.until ? readDay(names.until)! : dayAfterLast(written.filter(isPossible), !!names.happened);
  if (!names.until) warnings.push(...strayWarnings(written.filter(isPossible), until, names));

  const lacksOutcome = (life: Life, row: number): boolean => Number.isNaN(labels[row]) && life.due < until;
  const unlabelled = written.filter(lacksOutcome).length;
  if (unlabelled > 0) {
    const message = `${unlabelled} of ${table.rows} rows were due before ${dayText(until)} but have no ${quote(label)}, and were left out.`;
    warnings.push({ code: 'missingLabel', message, column: label });
  }
  const usable = written.filter((life, row) => isPossible(life) && !lacksOutcome(life, row));
  const checked = withoutEarlyPositives(knownOn({ cases: withPossibleDates(usable, until) }, until), names);
  return { lives: checked.lives, warnings: [...warnings, ...checked.warnings] };
}
