import { Injectable, type OnModuleInit } from '@nestjs/common';
import { DataSource } from 'typeorm';
import { DAY_MS } from '../../ml/table/calendar.js';
import { repeat, stopping } from '../../platform/lifecycle.js';
import { log } from '../../platform/log.js';
import { startOfDay } from '../log/periods.js';
import { expireLogs, summariseLogs } from '../log/upkeep.js';
import { monitoringSettings } from '../monitoring-settings.js';

const PAUSE_MS = 60_000;
const ROWS_IN_STEP = 5000;

/** Each flush adds tallies. As they age they are merged, so that a week is a few thousand rows. */
const MERGES = [
  { from: 'flush', into: 'minute', after: '10 minutes' },
  { from: 'minute', into: 'hour', after: '1 day' },
];

const EXPIRING = [
  { table: 'daily_tallies', time: 'first_at' },
  { table: 'prediction_tallies', time: 'started_at' },
  { table: 'monitoring_writers', time: 'wrote_at' },
];

/** Every replica does this. Steps that two of them take at once do no harm. */
@Injectable()
export class Housekeeping implements OnModuleInit {
  constructor(private readonly database: DataSource) {}

  async onModuleInit(): Promise<void> {
    await summariseLogs(this.database);
    this.tidy().catch((err: unknown) => log.debug({ err }, 'Could not tidy monitoring data at the start'));
    repeat('tidy monitoring data', PAUSE_MS, () => this.tidy());
  }

  private async tidy(): Promise<void> {
    // Days expire whole, so that their running sums can go with them.
    const before = new Date(startOfDay(Date.now() - monitoringSettings().retentionDays * DAY_MS));
    await expireLogs(this.database, before);
    for (const { table, time } of EXPIRING) await this.expire(table, time, before);
    for (const { from, into, after } of MERGES) await this.mergeTallies(from, into, after);
  }

  private expire(table: string, time: string, before: Date): Promise<void> {
    return this.inSteps(
      `WITH gone AS (
         DELETE FROM presage.${table} WHERE ctid = ANY (ARRAY(
           SELECT ctid FROM presage.${table} WHERE ${time} < $1
           ORDER BY ${time} LIMIT ${ROWS_IN_STEP} FOR UPDATE SKIP LOCKED
         )) RETURNING 1
       )`,
      [before],
    );
  }

  private mergeTallies(from: string, into: string, after: string): Promise<void> {
    return this.inSteps(
      `WITH gone AS (
         DELETE FROM presage.prediction_tallies WHERE ctid = ANY (ARRAY(
           SELECT ctid FROM presage.prediction_tallies
           WHERE grain = $1 AND started_at < date_trunc($2, now() - $3::interval, 'UTC')
           ORDER BY started_at LIMIT ${ROWS_IN_STEP} FOR UPDATE SKIP LOCKED
         )) RETURNING *, date_trunc($2, started_at, 'UTC') AS period
       ), periods AS (
         SELECT model, version, period, min(started_at) AS started_at, sum(records) AS records FROM gone GROUP BY 1, 2, 3
       ), slots AS (
         SELECT model, version, period, slot, sum(count) AS count
         FROM gone, unnest(counts) WITH ORDINALITY AS counted (count, slot) GROUP BY 1, 2, 3, 4
       ), sums AS (
         SELECT model, version, period, array_agg(count ORDER BY slot) AS counts FROM slots GROUP BY 1, 2, 3
       ), merged AS (
         INSERT INTO presage.prediction_tallies (model, version, started_at, grain, records, counts)
         SELECT model, version, started_at, $2, records, coalesce(counts, '{}')
         FROM periods LEFT JOIN sums USING (model, version, period)
       )`,
      [from, into, after],
    );
  }

  /** Repeats a statement until `gone`, the rows that it removes, is less than a full step. */
  private async inSteps(statement: string, parameters: unknown[]): Promise<void> {
    while (!stopping.aborted) {
      const [{ count }] = await this.database.query<{ count: number }[]>(
        `${statement} SELECT count(*) FROM gone`,
        parameters,
      );
      if (count < ROWS_IN_STEP) return;
    }
  }
}
