import type { DataSource } from 'typeorm';
import type { VersionName } from '../recording/prediction-buffer.js';
import type { TimeWindow } from '../time-window.js';

export interface Counted {
  records: number;
  counts: number[];
}

export interface DailyTally extends Counted {
  date: string;
}

/** One for each UTC day on which the version scored anything, oldest first. */
export function readDailyTallies(database: DataSource, model: VersionName, window: TimeWindow): Promise<DailyTally[]> {
  return database.query(
    `WITH tallies AS (
       SELECT (started_at AT TIME ZONE 'UTC')::date AS day, records, counts FROM presage.prediction_tallies
       WHERE model = $1 AND version = $2 AND started_at >= $3 AND started_at < $4
     ), slots AS (
       SELECT day, slot, sum(count)::float8 AS count
       FROM tallies, unnest(counts) WITH ORDINALITY AS counted (count, slot) GROUP BY day, slot
     )
     SELECT to_char(day, 'YYYY-MM-DD') AS date, records, coalesce(counts, '{}') AS counts
     FROM (SELECT day, sum(records)::float8 AS records FROM tallies GROUP BY day) AS days
     LEFT JOIN (SELECT day, array_agg(count ORDER BY slot) AS counts FROM slots GROUP BY day) AS sums USING (day)
     ORDER BY day`,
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
