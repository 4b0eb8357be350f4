import { runMigrations as migrateQueueSchema } from 'bullmq';
import type pg from 'pg';
import { DataSource } from 'typeorm';
import { MIGRATIONS } from '../../../migrations/index.js';
import { messageOf, Refusal } from '../../common/refusal.js';
import { explainFullDisk } from '../disk-space.js';
import { log } from '../log.js';
import { settings } from '../settings/settings.js';
import { MIGRATION_LOCK } from './advisory-locks.js';
import { dataSourceOptions, QUEUE_SCHEMA, SCHEMA } from './data-source.js';
import { isPermissionDenied } from './database-errors.js';

/** Behind a pool in transaction mode, clients share server sessions, so one loses or overwrites another's setting. */
async function refuseSharedSessions(clients: pg.ClientBase[]): Promise<void> {
  for (const [index, client] of clients.entries()) await client.query(`SET presage.client = ${index}`);
  for (const index of [0, 0, 1, 1, 0, 1]) {
    const { rows } = await clients[index].query<{ seen: string | null }>(
      `SELECT current_setting('presage.client', true) AS seen`,
    );
    if (rows[0].seen === String(index)) continue;
    throw new Refusal(
      'transactionPooling',
      'DATABASE_URL leads to a pooler in transaction mode, which loses locks and notifications: use session mode or connect directly.',
    );
  }
}

async function takeMigrationLock(client: pg.ClientBase): Promise<void> {
  const { rows } = await client.query<{ won: boolean }>('SELECT pg_try_advisory_lock($1) AS won', [MIGRATION_LOCK]);
  if (rows[0].won) return;
  log.warn('Waiting for another Postgres session to release the migration lock; pg_locks shows which');
  await client.query('SELECT pg_advisory_lock($1)', [MIGRATION_LOCK]);
}

/** `CREATE SCHEMA IF NOT EXISTS` needs the right to create a schema even when it does exist. */
export async function ensureSchema(client: pg.ClientBase, schema: string): Promise<void> {
  const { rowCount } = await client.query('SELECT FROM pg_namespace WHERE nspname = $1', [schema]);
  if (rowCount === 0) await client.query(`CREATE SCHEMA ${schema}`);
}

async function migrateQueue(client: pg.ClientBase): Promise<void> {
  await ensureSchema(client, QUEUE_SCHEMA);
  const query = (text: string, values?: unknown[]): Promise<pg.QueryResult> =>
    text.startsWith('CREATE SCHEMA IF NOT EXISTS') ? client.query('SELECT') : client.query(text, values);
  await migrateQueueSchema({ query }, QUEUE_SCHEMA);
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

function lacksPrivileges(error: unknown): Refusal {
  return new Refusal(
    'databasePrivileges',
    `Postgres says: ${messageOf(error)}. The role in DATABASE_URL must own the schemas ${SCHEMA} and ${QUEUE_SCHEMA} ` +
      'and their tables, or have CREATE on the database so that it can make them.',
  );
}

/** Brings the tables up to date. Replicas that start together take turns, and only the first finds work. */
export async function migrate(url: string): Promise<void> {
  const dataSource = await new DataSource({ ...dataSourceOptions(url), migrations: MIGRATIONS }).initialize();
  const runners = [dataSource.createQueryRunner(), dataSource.createQueryRunner()];
  try {
    const [lockHolder, other] = await Promise.all(runners.map((runner) => runner.connect() as Promise<pg.ClientBase>));
    await refuseSharedSessions([lockHolder, other]);
    await runners[1].release();
    await takeMigrationLock(lockHolder);
    try {
      await ensureSchema(lockHolder, SCHEMA);
      const applied = await dataSource.runMigrations({ transaction: 'all' });
      if (applied.length > 0) log.info({ migrations: applied.map(({ name }) => name) }, 'Migrated the database');
      await refuseNewerSchema(dataSource);
      if (!settings().redisUrl) await migrateQueue(lockHolder);
    } finally {
      // A pooler keeps the session open after we have left it.
      await lockHolder.query('SELECT pg_advisory_unlock($1)', [MIGRATION_LOCK]).catch(() => undefined);
    }
  } catch (error) {
    throw isPermissionDenied(error) ? lacksPrivileges(error) : explainFullDisk(error);
  } finally {
    for (const runner of runners) await runner.release();
    await dataSource.destroy();
  }
}
