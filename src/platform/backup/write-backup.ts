import { createHash } from 'node:crypto';
import { createWriteStream } from 'node:fs';
import { rename, rm } from 'node:fs/promises';
import { PassThrough } from 'node:stream';
import { pipeline } from 'node:stream/promises';
import type pg from 'pg';
import { to as copyTo } from 'pg-copy-streams';
import { ZipFile } from 'yazl';
import { packageVersion } from '../../common/package-root.js';
import { Refusal } from '../../common/refusal.js';
import { SCHEMA } from '../database/data-source.js';
import { BACKUP_FORMAT, entryFor, type Manifest, MANIFEST_ENTRY } from './manifest.js';
import { copyTarget, listTables, PORTABLE_TEXT, type StoredTable } from './tables.js';
import { PostgresClient } from '../database/postgres-client.js';

async function addTable(client: pg.Client, zip: ZipFile, table: StoredTable): Promise<string> {
  const hash = createHash('sha256');
  const entry = new PassThrough();
  zip.addReadStream(entry, entryFor(table.name), { compressionLevel: 1 });
  const rows = client.query(copyTo(`COPY ${copyTarget(table)} TO STDOUT`));
  await pipeline(
    rows.on('data', (chunk: Buffer) => hash.update(chunk)),
    entry,
  );
  return hash.digest('hex');
}

async function addEverything(client: pg.Client, zip: ZipFile): Promise<void> {
  await client.query(`BEGIN ISOLATION LEVEL REPEATABLE READ READ ONLY; ${PORTABLE_TEXT}`);
  const stored = await listTables(client);
  if (stored.length === 0) {
    throw new Refusal(
      'nothingToBackUp',
      'This database holds no Presage data. Check PRESAGE_DATA_DIR or DATABASE_URL.',
    );
  }
  const { rows } = await client.query<{ name: string }>(`SELECT name FROM ${SCHEMA}.migrations ORDER BY id`);
  const manifest: Manifest = {
    format: BACKUP_FORMAT,
    presage: packageVersion,
    createdAt: new Date().toISOString(),
    migrations: rows.map(({ name }) => name),
    tables: [],
  };
  for (const table of stored) manifest.tables.push({ ...table, sha256: await addTable(client, zip, table) });
  zip.addBuffer(Buffer.from(JSON.stringify(manifest, null, 2)), MANIFEST_ENTRY);
  zip.end();
}

/** Writes one snapshot of every table, while the service runs or not. An earlier file is replaced only by a whole one. */
export async function writeBackup(databaseUrl: string, path: string): Promise<void> {
  const client = new PostgresClient({ connectionString: databaseUrl });
  await client.connect();
  const partial = `${path}.${process.pid}.partial`;
  try {
    const zip = new ZipFile();
    const file = createWriteStream(partial, { mode: 0o600, flush: true });
    await Promise.all([pipeline(zip.outputStream, file), addEverything(client, zip)]);
    await rename(partial, path);
  } finally {
    await rm(partial, { force: true });
    await client.end();
  }
}
