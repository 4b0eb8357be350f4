import { pipeline } from 'node:stream/promises';
import type pg from 'pg';
import { from as copyFrom } from 'pg-copy-streams';
import { DataSource, MigrationExecutor } from 'typeorm';
import { MIGRATIONS } from '../../../migrations/index.js';
import { Refusal } from '../../common/refusal.js';
import { MIGRATION_LOCK } from '../database/advisory-locks.js';
import { dataSourceOptions, SCHEMA } from '../database/data-source.js';
import { ensureSchema } from '../database/migrate.js';
import { BackupFile, backupTooNew } from './backup-file.js';
import type { Manifest } from './manifest.js';
import { copyTarget, listTables, PORTABLE_TEXT, qualified } from './tables.js';

const FOREIGN_KEYS = `
  SELECT format('ALTER TABLE %s DROP CONSTRAINT %I', conrelid::regclass, conname) AS drop,
         format('ALTER TABLE %s ADD CONSTRAINT %I %s', conrelid::regclass, conname, pg_get_constraintdef(oid)) AS add
  FROM pg_constraint WHERE contype = 'f' AND connamespace = '${SCHEMA}'::regnamespace`;

const SEQUENCE_RESETS = `
  SELECT format('SELECT setval(%L, max(%I)) FROM %I.%I', sequence, column_name, table_schema, table_name) AS reset
  FROM (SELECT *, pg_get_serial_sequence(format('%I.%I', table_schema, table_name), column_name) AS sequence
        FROM information_schema.columns WHERE table_schema = '${SCHEMA}' OFFSET 0) AS columns
  WHERE sequence IS NOT NULL`;

/** The schema itself stays, since a role that owns it may have no right to make it again. */
const SCHEMA_CONTENTS = `
  SELECT format('DROP %s IF EXISTS %s CASCADE', type, identity) AS drop
  FROM pg_depend, pg_identify_object(classid, objid, 0)
  WHERE refclassid = 'pg_namespace'::regclass AND refobjid = '${SCHEMA}'::regnamespace AND deptype = 'n'
  ORDER BY type <> 'table'`;

async function clearSchema(client: pg.ClientBase): Promise<void> {
  for (const { name } of await listTables(client)) {
    if ((await client.query(`SELECT 1 FROM ${qualified(name)} LIMIT 1`)).rowCount === 0) continue;
    throw new Refusal(
      'databaseNotEmpty',
      'This database already holds Presage data, which a restore would destroy. Restore into a new PRESAGE_DATA_DIR or database.',
    );
  }
  await ensureSchema(client, SCHEMA);
  for (const { drop } of (await client.query<{ drop: string }>(SCHEMA_CONTENTS)).rows) await client.query(drop);
}

/** Foreign keys are set aside and checked at the end, so that the tables can load in any order. */
async function loadTables(client: pg.ClientBase, backup: BackupFile, { tables }: Manifest): Promise<void> {
  const foreignKeys = (await client.query<{ drop: string; add: string }>(FOREIGN_KEYS)).rows;
  for (const { drop } of foreignKeys) await client.query(drop);
  for (const table of tables) {
    await pipeline(await backup.rowsOf(table.name), client.query(copyFrom(`COPY ${copyTarget(table)} FROM STDIN`)));
  }
  for (const { add } of foreignKeys) await client.query(add);
  for (const { reset } of (await client.query<{ reset: string }>(SEQUENCE_RESETS)).rows) await client.query(reset);
}

/** Rebuilds the tables as they were at the backup, in one transaction. The next start applies any later migrations. */
export async function restoreBackup(databaseUrl: string, path: string): Promise<void> {
  const backup = await BackupFile.open(path);
  const manifest = await backup.verify();
  const migrations = MIGRATIONS.filter(({ name }) => manifest.migrations.includes(name));
  if (migrations.length < manifest.migrations.length) throw backupTooNew();

  const dataSource = await new DataSource({ ...dataSourceOptions(databaseUrl), migrations }).initialize();
  const runner = dataSource.createQueryRunner();
  try {
    const client = (await runner.connect()) as pg.ClientBase;
    await runner.startTransaction();
    await client.query(`${PORTABLE_TEXT}; SELECT pg_advisory_xact_lock(${MIGRATION_LOCK})`);
    await clearSchema(client);
    await new MigrationExecutor(dataSource, runner).executePendingMigrations();
    await loadTables(client, backup, manifest);
    await runner.commitTransaction();
  } finally {
    backup.close();
    await runner.release();
    await dataSource.destroy();
  }
}
