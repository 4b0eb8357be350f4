import { runMigrations as migrateQueueSchema } from 'bullmq';
import { DataSource, type DataSourceOptions } from 'typeorm';
import { MIGRATIONS } from '../../../migrations/index.js';
import { Refusal } from '../../common/refusal.js';
import { log } from '../log.js';
import { settings } from '../settings/settings.js';
import { MIGRATION_LOCK } from './advisory-locks.js';
import { PostgresClient } from './postgres-client.js';

export const SCHEMA = 'presage';
/** BullMQ's tables can be rebuilt from ours, so they lie apart and stay out of backups. */
export const QUEUE_SCHEMA = 'presage_queue';

export function dataSourceOptions(url: string): DataSourceOptions {
  return {
    type: 'postgres',
    schema: SCHEMA,
    applicationName: 'presage',
    installExtensions: false,
    parseInt8: true,
    poolSize: 10,
    connectTimeoutMS: 5000,
    extra: { connectionString: url, keepAlive: true, Client: PostgresClient },
    poolErrorHandler: (err: unknown) => log.debug({ err }, 'An idle database connection was lost'),
  };
}

async function refuseNewerSchema(dataSource: DataSource): Promise<void> {
  const known = new Set(MIGRATIONS.map(({ name }) => name));
  const applied = await dataSource.query<{ name: string }[]>(`SELECT name FROM ${SCHEMA}.migrations`);
  if (applied.every(({ name }) => known.has(name))) return;
  throw new Refusal(
    'databaseTooNew',
    'This database was upgraded by a newer Presage. Run that release or a later one.',
  );
}

/** Brings the tables up to date. Replicas that start together take turns, and only the first finds work. */
export async function migrate(url: string): Promise<void> {
  const dataSource = await new DataSource({ ...dataSourceOptions(url), migrations: MIGRATIONS }).initialize();
  const lockHolder = dataSource.createQueryRunner();
  try {
    await lockHolder.query('SELECT pg_advisory_lock($1)', [MIGRATION_LOCK]);
    if (!(await lockHolder.hasSchema(SCHEMA))) await lockHolder.query(`CREATE SCHEMA ${SCHEMA}`);
    const applied = await dataSource.runMigrations({ transaction: 'all' });
    if (applied.length > 0) log.info({ migrations: applied.map(({ name }) => name) }, 'Migrated the database');
    await refuseNewerSchema(dataSource);
    if (!settings().redisUrl) {
      await migrateQueueSchema((await lockHolder.connect()) as Parameters<typeof migrateQueueSchema>[0], QUEUE_SCHEMA);
    }
  } finally {
    await lockHolder.release();
    await dataSource.destroy();
  }
}
