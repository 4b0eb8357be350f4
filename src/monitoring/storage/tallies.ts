import type { DataSource } from 'typeorm';
import { inLogTransaction } from '../log/model-log.js';
import type { VersionName } from '../recording/prediction-buffer.js';
import type { Tally } from '../recording/tally-backlog.js';
import type { TimeWindow } from '../time-window.js';
import { type BatchNumber, claimBatch } from './claim-batch.js';

export interface Counted {
  records: number;
  counts: number[];
}

export interface DailyTally extends Counted {
  date: string;
}

/** Sums a relation `tallies` by version and UTC day. */
const SUMMED_BY_DAY = `
  slots AS (
    SELECT model, version, day, slot, sum(count) AS count
    FROM tallies, unnest(counts) WITH ORDINALITY AS counted (count, slot) GROUP BY 1, 2, 3, 4
  ), summed AS (
    SELECT model, version, day, first_at, last_at, records::bigint, coalesce(counts, '{}')::bigint[] AS counts FROM (
      SELECT model, version, day, min(started_at) AS first_at, max(started_at) AS last_at, sum(records) AS records
      FROM tallies GROUP BY 1, 2, 3
    ) AS days LEFT JOIN (
      SELECT model, version, day, array_agg(count ORDER BY slot) AS counts FROM slots GROUP BY 1, 2, 3
    ) AS sums USING (model, version, day)
  )`;

/** Each tally is also added to its day's running sum, so that only the ends of a window need the tallies themselves. */
export function storeTallies(database: DataSource, tallies: Tally[], number: BatchNumber): Promise<void> {
  const rows = tallies
    .filter(({ records }) => records > 0)
    .map(({ model, at, records, counts }) => ({ ...model, at, records, counts: Array.from(counts) }));
  return inLogTransaction(database, async (client) => {
    if (!(await claimBatch(client, number))) return;
    // A version's lock keeps it from being deleted meanwhile. Days are locked in one order, so replicas cannot deadlock.
    await client.query(
      `WITH tallies AS (
         INSERT INTO presage.prediction_tallies (model, version, started_at, records, counts)
         SELECT name, version, to_timestamp(at / 1000), records, counts
         FROM json_to_recordset($1) AS tally (name text, version int, at float8, records bigint, counts bigint[])
         WHERE EXISTS (
           SELECT FROM presage.model_versions WHERE name = tally.name AND version = tally.version FOR KEY SHARE
         )
         RETURNING *, (started_at AT TIME ZONE 'UTC')::date AS day
       ), ${SUMMED_BY_DAY}
       INSERT INTO presage.daily_tallies AS daily SELECT * FROM summed ORDER BY model, version, day
       ON CONFLICT (model, version, day) DO UPDATE SET
         first_at = least(daily.first_at, excluded.first_at), last_at = greatest(daily.last_at, excluded.last_at),
         records = daily.records + excluded.records,
         counts = ARRAY(SELECT coalesce(a, 0) + coalesce(b, 0) FROM unnest(daily.counts, excluded.counts) AS pair (a, b))`,
      [JSON.stringify(rows)],
    );
  });
}

/** One for each UTC day on which the version scored anything, oldest first. */
export function readDailyTallies(database: DataSource, model: VersionName, window: TimeWindow): Promise<DailyTally[]> {
  return database.query(
    `WITH touched AS (
       SELECT *, first_at >= $3 AND last_at < $4 AS is_whole FROM presage.daily_tallies
       WHERE model = $1 AND version = $2 AND last_at >= $3 AND first_at < $4
     ), tallies AS (
       SELECT tally.*, day FROM touched, LATERAL (
         SELECT * FROM presage.prediction_tallies WHERE model = $1 AND version = $2
           AND started_at BETWEEN first_at AND last_at AND started_at >= $3 AND started_at < $4 OFFSET 0
       ) AS tally WHERE NOT is_whole
     ), ${SUMMED_BY_DAY}
     SELECT to_char(day, 'YYYY-MM-DD') AS date, records, to_json(counts) AS counts FROM (
       SELECT day, records, counts FROM touched WHERE is_whole UNION ALL SELECT day, records, counts FROM summed
     ) AS days ORDER BY day`,
    [model.name, model.version, window.from ?? '-infinity', window.to ?? 'infinity'],
  );
}

export function addUp(tallies: Counted[]): Counted {
  const total: Counted = { records: 0, counts: [] };
  for (const { records, counts } of tallies) {
    total.records += records;
    counts.forEach((count, slot) => (total.counts[slot] = (total.counts[slot] ?? 0) + count));
  }
  return total;
}
