import { DAY_MS } from '../../ml/table/calendar.js';
import type { LabelKind } from '../outcomes/read-label.js';
import { type Judgement, type QualitySums, qualitySums } from '../quality/quality-sums.js';

// `log_periods` holds running sums of each version's log, by the time of the prediction. Any window is a few whole
// periods and parts of at most two slices, so the cost of an answer does not grow with the log.

/** From the widest. Each lies within one of the grain before it. A slice is a day, or part of a busy one. */
export const GRAINS = ['all', 'month', 'day', 'slice'] as const;
export type Grain = (typeof GRAINS)[number];
export const PREDICTIONS_IN_SLICE = 50_000;

/** Times are milliseconds since 1970. */
export interface Period {
  grain: Grain;
  startsAt: number;
  /** Of its first and last prediction. */
  firstAt: number;
  lastAt: number;
  predictions: number;
  /** Ids that were first scored in it. */
  ids: number;
}

export interface StoredSums {
  summary: string | null;
  /** Judgements that are not yet in `summary`, which is too large to rewrite for each one. */
  recent: Judgement[];
}

export const PERIOD_COLUMNS = `grain, starts_at AS "startsAt", first_at AS "firstAt", last_at AS "lastAt", predictions, ids`;

export const startOfDay = (time: number): number => Math.floor(time / DAY_MS) * DAY_MS;

export function startOfMonth(time: number): number {
  return startOfDay(time) - (new Date(time).getUTCDate() - 1) * DAY_MS;
}

export function readSums(kind: LabelKind, { summary, recent }: StoredSums): QualitySums {
  const sums = qualitySums(kind, summary);
  sums.add(recent);
  return sums;
}
