import { parse } from 'csv-parse/sync';
import { readFileSync } from 'node:fs';
import { gunzipSync } from 'node:zlib';
import { computeMetrics } from '../../src/ml/evaluation/metrics.js';
import { sumOf } from '../../src/ml/evaluation/scored-rows.js';
import { parseDefinition } from '../../src/ml/pipeline/definition.js';
import { compileScorer } from '../../src/ml/scoring/compile-scorer.js';
import type { ScoredRecord } from '../../src/ml/scoring/scorer.js';
import { dayStart, monthNumber } from '../../src/ml/table/calendar.js';
import { buildColumn } from '../../src/ml/table/cells.js';
import type { Cell, ColumnSchema } from '../../src/ml/table/column-schema.js';
import { allRows } from '../../src/ml/table/table.js';
import { UNREADABLE, valueReader } from '../../src/ml/table/values.js';
import { dayOf, dayText, readDay } from '../../src/ml/timeline/days.js';
import { isOpenOn } from '../../src/ml/timeline/lives.js';
import { Totals } from '../../src/ml/totals/totals.js';
import type { TrainedModel } from '../../src/ml/training/train-model.js';
import { beginTraining } from '../../src/ml/training/training.js';

/** These hold their values as at check-out, which an export of open bookings would not. */
const SET_LATE =
  /^(AssignedRoomType|RequiredCarParkingSpaces|Country|BookingChanges|ADR|DaysInWaitingList|ReservationStatus(Date)?)$/;
const SCORED_DAYS = 60;
const LEVEL = 0.8;
const TIMELINE = { opened: 'BookedOn', due: 'ArrivalOn', happened: 'CancelledOn' };

type Fields = Record<string, string | null>;

export interface Booking {
  fields: Fields;
  opened: number;
  due: number;
  happened: number;
}

export interface Judgement {
  logLoss: number;
  auc: number;
  /** The mean absolute difference between expected and actual cancellations, by arrival day. */
  nightError: number;
  expectedToActual: number;
  bandHolds: number;
  /** The band's width, plus ten times the distance by which the actual number lies outside it. */
  bandScore: number;
}

export function readHotel(path: string): Booking[] {
  const rows = parse<Record<string, string>>(gunzipSync(readFileSync(path)), { columns: true, trim: true });
  return rows.map((row) => {
    const due = dayOf(
      dayStart(Number(row.ArrivalDateYear), monthNumber(row.ArrivalDateMonth), Number(row.ArrivalDateDayOfMonth)),
    );
    const opened = due - Number(row.LeadTime);
    const happened =
      row.IsCanceled === '1' ? Math.min(Math.max(readDay(row.ReservationStatusDate)!, opened), due) : Infinity;
    const kept = Object.entries(row).filter(([name]) => !SET_LATE.test(name));
    return {
      opened,
      due,
      happened,
      fields: { ...Object.fromEntries(kept), BookedOn: dayText(opened), ArrivalOn: dayText(due) },
    };
  });
}

/** What the hotel's system would have exported at the start of a day. */
export function exportOn(bookings: readonly Booking[], day: number): Fields[] {
  return bookings
    .filter(({ opened }) => opened < day)
    .map(({ fields, happened }) => ({
      ...fields,
      IsCanceled: happened < day ? '1' : '0',
      CancelledOn: happened < day ? dayText(happened) : null,
    }));
}

function train(definition: object, rows: readonly Fields[], threads: number): TrainedModel & { seconds: number } {
  const schemas = Object.keys(rows[0]).map((name): ColumnSchema => {
    const values = [...new Set(rows.map((row) => row[name]))];
    const type =
      (['number', 'date'] as const).find((each) => !values.map(valueReader(each)).includes(UNREADABLE)) ?? 'text';
    return { name, type, missing: 0 };
  });
  const columns = schemas.map(({ name, type }) => {
    const read = valueReader(type);
    return [name, buildColumn(type, rows.length, (row) => read(rows[row][name]) as Cell)] as const;
  });
  const table = { rows: rows.length, rowIds: allRows(rows.length), columns: new Map(columns) };
  const began = performance.now();
  const trained = beginTraining(
    parseDefinition({ name: 'risk', label: 'IsCanceled', ...definition }),
    table,
    schemas,
  ).train([], { threads });
  return { ...trained, seconds: (performance.now() - began) / 1000 };
}

export const trainWithTimeline = (
  bookings: readonly Booking[],
  day: number,
  threads: number,
): ReturnType<typeof train> => train({ timeline: TIMELINE }, exportOn(bookings, day), threads);

export function trainOnFinished(bookings: readonly Booking[], day: number, threads: number): ReturnType<typeof train> {
  const finished = bookings.filter(({ due }) => due < day);
  return train({ exclude: Object.values(TIMELINE) }, exportOn(finished, day), threads);
}

export const openOn = (bookings: readonly Booking[], day: number): Booking[] =>
  bookings.filter((booking) => isOpenOn(booking, day) && booking.due < day + SCORED_DAYS);

/** Scores the bookings that are open on a day and arrive within 60 days, against what became of them. */
export function judgeOn(bookings: readonly Booking[], day: number, { model }: Pick<TrainedModel, 'model'>): Judgement {
  const open = openOn(bookings, day);
  const records = open.map(({ fields }) => fields);
  const results = compileScorer(model).score(records, { strict: false, explain: false, asOf: day }) as ScoredRecord[];
  const labels = Float64Array.from(open, ({ happened }) => Number(happened !== Infinity));
  const scores = Float64Array.from(results, ({ answer }) => answer.probability!);
  const { logLoss, auc } = computeMetrics({ task: 'binary', classes: [0, 1], threshold: 0.5, labels, scores });

  const totals = new Totals(model, { by: 'ArrivalOn', level: LEVEL }, [{ name: 'ArrivalOn', type: 'date' }]);
  results.forEach((result, place) => totals.add(records[place], result));
  const nights = [...totals.items()].map(({ key, expected, low, high }) => {
    const actual = sumOf(labels.filter((_, place) => records[place].ArrivalOn === key));
    return {
      error: Math.abs(expected - actual),
      width: high! - low!,
      outside: Math.max(low! - actual, actual - high!, 0),
    };
  });
  const mean = (figureOf: (night: (typeof nights)[number]) => number): number =>
    sumOf(nights.map(figureOf)) / nights.length;
  return {
    logLoss: logLoss!,
    auc: auc!,
    nightError: mean(({ error }) => error),
    expectedToActual: sumOf(scores) / sumOf(labels),
    bandHolds: mean(({ outside }) => Number(outside === 0)),
    bandScore: mean(({ width, outside }) => width + (2 / (1 - LEVEL)) * outside),
  };
}
