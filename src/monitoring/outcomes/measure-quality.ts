import type { Target } from '../../ml/evaluation/scored-rows.js';
import type { VersionName } from '../recording/prediction-buffer.js';
import type { TimeWindow } from '../time-window.js';
import { JudgedRows, type MatchedOutcome, type Quality } from './judged-rows.js';

export interface QualityRequest {
  model: VersionName;
  target: Target;
  window: TimeWindow;
  /** The UTC days to measure one by one as well. */
  days: string[];
}

export interface QualityOverTime {
  overall: Quality;
  /** In the order of the request's `days`. */
  daily: Quality[];
}

/** Runs one statement in an open transaction. */
export type RunSql = <Row>(sql: string, parameters?: unknown[]) => Promise<Row[]>;

type Row = { date: string } & ({ unmatched: number } | ({ unmatched: null } & MatchedOutcome));

const PAGE_ROWS = 1000;

/** Ids without an outcome, usually the most, are only counted. */
const FIRST_SCORES_WITH_OUTCOMES = `
  WITH firsts AS (
    SELECT DISTINCT ON (id) id, predicted_at, prediction, probability, probabilities
    FROM presage.prediction_log WHERE model = $1 AND version = $2 ORDER BY id, predicted_at, sequence
  ), joined AS (
    SELECT (predicted_at AT TIME ZONE 'UTC')::date AS day, label, prediction, probability, probabilities
    FROM firsts LEFT JOIN presage.outcomes ON outcomes.model = $1 AND outcomes.id = firsts.id
    WHERE predicted_at >= $3 AND predicted_at < $4
  )
  SELECT to_char(day, 'YYYY-MM-DD') AS date, NULL AS unmatched, label, prediction, probability, probabilities
  FROM joined WHERE label IS NOT NULL
  UNION ALL
  SELECT to_char(day, 'YYYY-MM-DD'), count(*)::float8, NULL, NULL, NULL, NULL
  FROM joined WHERE label IS NULL GROUP BY day`;

async function* readRows(run: RunSql, { model, window }: QualityRequest): AsyncGenerator<Row[]> {
  // Cursors are planned for their first rows unless told that all will be read.
  await run('SET LOCAL cursor_tuple_fraction = 1');
  await run(`DECLARE judged NO SCROLL CURSOR FOR ${FIRST_SCORES_WITH_OUTCOMES}`, [
    model.name,
    model.version,
    window.from ?? '-infinity',
    window.to ?? 'infinity',
  ]);
  for (;;) {
    const rows = await run<Row>(`FETCH ${PAGE_ROWS} FROM judged`);
    yield rows;
    if (rows.length < PAGE_ROWS) return;
  }
}

export async function measureQuality(run: RunSql, request: QualityRequest): Promise<QualityOverTime> {
  const overall = new JudgedRows(request.target);
  const daily = new Map(request.days.map((day) => [day, new JudgedRows(request.target)]));
  for await (const rows of readRows(run, request)) {
    for (const row of rows) {
      for (const judged of [overall, daily.get(row.date)]) {
        if (row.unmatched === null) judged?.add(row);
        else judged?.addUnmatched(row.unmatched);
      }
    }
  }
  return { overall: overall.quality(), daily: Array.from(daily.values(), (judged) => judged.quality()) };
}
