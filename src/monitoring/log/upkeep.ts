import type { DataSource } from 'typeorm';
import { DAY_MS } from '../../ml/table/calendar.js';
import { inTurns } from '../../platform/http/in-turns.js';
import { stopping } from '../../platform/lifecycle.js';
import { log as logger } from '../../platform/log.js';
import { qualitySums } from '../quality/quality-sums.js';
import { inLogTransaction, ModelLog } from './model-log.js';
import { PeriodChanges } from './period-changes.js';
import { type Grain, GRAINS, type Period, PERIOD_COLUMNS, readSums, startOfMonth, type StoredSums } from './periods.js';
import { changeOutcomes } from './prediction-log.js';

const ROWS_IN_STEP = 5000;
const LONGEST_MONTH_MS = 31 * DAY_MS;

interface LoggedVersion {
  name: string;
  key: number;
  version: number;
}

async function summariseModel(log: ModelLog): Promise<void> {
  const versions = await log.query<{ version: number }>(
    `WITH marked AS (
       UPDATE presage.logged_models SET is_summarised = true WHERE key = $1 AND NOT is_summarised RETURNING name
     ) SELECT version FROM presage.model_versions JOIN marked USING (name)`,
    [log.key],
  );
  for (const { version } of versions) {
    const kind = await log.kindOf(version);
    if (!kind) continue;
    await log.query('DELETE FROM presage.log_periods WHERE model_key = $1 AND version = $2', [log.key, version]);
    for await (const entries of log.entriesBetween(version, -Infinity, Infinity)) {
      const changes = new PeriodChanges(log, version, kind);
      await changes.addEntries(entries);
      await changes.save();
    }
  }
}

/** Builds the running sums of the logs that a migration has marked as lacking them. */
export async function summariseLogs(database: DataSource): Promise<void> {
  const marked = await database.query<{ name: string }[]>(
    'SELECT name FROM presage.logged_models WHERE NOT is_summarised',
  );
  for (const { name } of marked) {
    logger.info({ model: name }, 'Summarising the prediction log');
    await inLogTransaction(database, async (client) => summariseModel(await ModelLog.lock(client, name)));
  }
}

/** Makes a period anew from those of the next grain that are left in it. */
async function sumUpAgain(
  log: ModelLog,
  version: number,
  grain: Grain,
  startsAt: number,
  endsAt: number,
): Promise<void> {
  const kind = await log.kindOf(version);
  const parts = await log.query<Period & StoredSums>(
    `SELECT ${PERIOD_COLUMNS}, summary::text, recent FROM presage.log_periods
     WHERE model_key = $1 AND version = $2 AND grain = $3 AND starts_at >= $4 AND starts_at < $5 ORDER BY starts_at`,
    [log.key, version, GRAINS[GRAINS.indexOf(grain) + 1], startsAt, endsAt],
  );
  if (!kind || parts.length === 0) return;
  const sums = qualitySums(kind);
  await inTurns(parts, (part) => sums.merge(readSums(kind, part)));
  const total = (field: 'predictions' | 'ids'): number => parts.reduce((sum, part) => sum + part[field], 0);
  const period = [
    grain,
    startsAt,
    parts[0].firstAt,
    parts[parts.length - 1].lastAt,
    total('predictions'),
    total('ids'),
  ];
  await log.query(`INSERT INTO presage.log_periods VALUES ($1, $2, $3, $4, $5, $6, $7, $8, '[]', $9)`, [
    ...[log.key, version, ...period],
    JSON.stringify(sums),
  ]);
}

/** Whole days leave the sums, so no expired entry has to be read. */
async function expirePeriods(log: ModelLog, version: number, midnight: number): Promise<void> {
  const month = startOfMonth(midnight);
  await log.query(
    `DELETE FROM presage.log_periods WHERE model_key = $1 AND version = $2
       AND (grain = ANY ($3) AND starts_at < $4 OR grain = 'month' AND starts_at = $5)`,
    [log.key, version, GRAINS, midnight, month],
  );
  await sumUpAgain(log, version, 'month', month, startOfMonth(month + LONGEST_MONTH_MS));
  await sumUpAgain(log, version, 'all', 0, Number.MAX_SAFE_INTEGER);
}

async function expireEntries(database: DataSource, { key, version }: LoggedVersion, before: Date): Promise<void> {
  for (let deleted = ROWS_IN_STEP; deleted === ROWS_IN_STEP && !stopping.aborted;) {
    deleted = await inLogTransaction(database, async (client) => {
      const { rowCount } = await client.query(
        `DELETE FROM presage.logged_predictions WHERE ctid = ANY (ARRAY(
           SELECT ctid FROM presage.logged_predictions WHERE model_key = $1 AND version = $2 AND predicted_at < $3
           ORDER BY predicted_at LIMIT ${ROWS_IN_STEP}
         ))`,
        [key, version, before],
      );
      return rowCount ?? 0;
    });
  }
}

/** An outcome may have come before its prediction, and so expire while it still counts in the sums. */
async function expireOutcomes(database: DataSource, before: Date): Promise<void> {
  const expired = `FROM presage.outcomes WHERE received_at < $1`;
  while (!stopping.aborted) {
    const [oldest] = await database.query<{ model: string }[]>(`SELECT model ${expired} ORDER BY received_at LIMIT 1`, [
      before,
    ]);
    if (!oldest) return;
    await inLogTransaction(database, async (client) => {
      const log = await ModelLog.lock(client, oldest.model);
      const ids = await log.query<{ id: string }>(
        `SELECT id FROM (SELECT model, id ${expired} ORDER BY received_at LIMIT ${ROWS_IN_STEP}) AS oldest WHERE model = $2`,
        [before, oldest.model],
      );
      await changeOutcomes(log, new Map(ids.map(({ id }) => [id, undefined])));
    });
  }
}

/** Deletes the predictions and outcomes from before a UTC midnight. */
export async function expireLogs(database: DataSource, midnight: Date): Promise<void> {
  const versions = await database.query<LoggedVersion[]>(
    `SELECT name, key, version FROM presage.model_versions AS stored JOIN presage.logged_models USING (name)
     WHERE (SELECT min(predicted_at) FROM presage.logged_predictions AS logged
            WHERE logged.model_key = key AND logged.version = stored.version) < $1`,
    [midnight],
  );
  for (const logged of versions) {
    await inLogTransaction(database, async (client) =>
      expirePeriods(await ModelLog.lock(client, logged.name), logged.version, midnight.getTime()),
    );
    await expireEntries(database, logged, midnight);
  }
  await expireOutcomes(database, midnight);
}
