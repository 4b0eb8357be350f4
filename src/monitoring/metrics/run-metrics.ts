import type { DataSource } from 'typeorm';
import { gauge, histogram, type MetricFamily, type Sample } from './metric-family.js';

/** Upper bounds in seconds. */
const DURATION_BUCKETS = [1, 5, 15, 60, 300, 900, 3600, 14_400];

interface QueueRow {
  kind: string;
  waiting: number;
  active: number;
}

interface EndedRuns {
  model: string;
  status: string;
  counts: number[];
  sum: number;
  lastEndedAt: number;
}

const QUEUES = `
  SELECT kind, count(id) - count(lease_until) AS waiting, count(lease_until) AS active
  FROM presage.work FULL JOIN (VALUES ('native-runs')) AS always_shown (kind) USING (kind) GROUP BY kind`;

const BUCKET_COUNTS = [...DURATION_BUCKETS, Infinity].map(
  (bound, bucket) =>
    `count(*) FILTER (WHERE seconds > '${DURATION_BUCKETS[bucket - 1] ?? -Infinity}' AND seconds <= '${bound}')`,
);

const ENDED_RUNS = `
  SELECT model_name AS model, status, ARRAY[${BUCKET_COUNTS.join(', ')}]::int[] AS counts, sum(seconds),
    date_part('epoch', max(finished_at)) AS "lastEndedAt"
  FROM presage.runs, date_part('epoch', finished_at - coalesce(started_at, finished_at)) AS seconds
  WHERE finished_at IS NOT NULL GROUP BY 1, 2`;

interface ScheduleRow {
  schedule: string;
  failing: number;
  nextAt: number;
}

const SCHEDULES = `
  SELECT name AS schedule, date_part('epoch', next_at) AS "nextAt",
    coalesce(last_firing ->> 'status' = 'failed' OR runs.status = 'failed', false)::int AS failing
  FROM presage.schedules LEFT JOIN presage.runs ON runs.id = last_run_id`;

/** From the tables rather than from memory, so that runs on workers without HTTP count too. */
export async function runMetrics(database: DataSource): Promise<MetricFamily[]> {
  const queues = await database.query<QueueRow[]>(QUEUES);
  const ended = await database.query<EndedRuns[]>(ENDED_RUNS);
  const schedules = await database.query<ScheduleRow[]>(SCHEDULES);
  const ofSchedules = (figure: 'failing' | 'nextAt'): Sample[] =>
    schedules.map((row) => ({ labels: { schedule: row.schedule }, value: row[figure] }));
  const lastEnded = (wanted: string): Sample[] =>
    ended
      .filter(({ status }) => status === wanted)
      .map(({ model, lastEndedAt }) => ({ labels: { model }, value: lastEndedAt }));
  const depths = queues.flatMap(({ kind, ...byState }) =>
    Object.entries(byState).map(([state, value]) => ({ labels: { kind, state }, value })),
  );
  const durations = ended.map(({ model, status, counts, sum }) => ({ labels: { model, status }, counts, sum }));
  return [
    gauge('queue_depth', 'Pieces of work that wait for a worker, or that one is doing.', depths),
    histogram('run_duration_seconds', 'Time from the start of a run to its end.', DURATION_BUCKETS, durations),
    gauge('last_successful_run_timestamp_seconds', 'When a run last succeeded.', lastEnded('succeeded')),
    gauge('last_failed_run_timestamp_seconds', 'When a run last failed.', lastEnded('failed')),
    gauge('schedule_failing', '1 if the last firing started no run, or its run failed.', ofSchedules('failing')),
    gauge('schedule_next_firing_timestamp_seconds', 'In the past if no worker fires it.', ofSchedules('nextAt')),
  ];
}
