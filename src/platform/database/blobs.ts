import { Injectable, type OnModuleInit } from '@nestjs/common';
import { createHash, randomUUID } from 'node:crypto';
import { createReadStream } from 'node:fs';
import { writeFile } from 'node:fs/promises';
import { DataSource, type EntityManager } from 'typeorm';
import { Refusal } from '../../common/refusal.js';
import { coalesce } from '../coalesce.js';
import { countAsReusable, hasRoom, holdsDatabase, requireDatabaseRoom, requireRoom } from '../disk-space.js';
import { FileCache } from '../file-cache.js';
import { repeat } from '../lifecycle.js';
import { Notifications } from './notifications.js';

/** Small enough that decoding one does not hold up predictions. */
const CHUNK_BYTES = 512 * 1024;
const REMOVED_TOPIC = 'blobsRemoved';
const TIDY_PAUSE_MS = 30_000;

const UNKNOWN_HASHES = 'SELECT unnest($1::text[]) AS hash EXCEPT SELECT sha256 FROM presage.blobs';
/** Postgres stores a file in about 5% more than its size. */
const REUSABLE_BYTES = `
  SELECT (pg_table_size('presage.blob_chunks') - 1.05 * coalesce(sum(size), 0))::float8 AS bytes FROM presage.blobs`;

interface BlobRow {
  sha256: string;
  chunks: number;
  size: number;
}

/**
 * Files kept in Postgres, in chunks. Write and remove one in the transaction that changes its owner's row, which
 * holds the id in a column that references `presage.blobs (id)`.
 */
@Injectable()
export class Blobs implements OnModuleInit {
  private readonly cache = new FileCache();

  constructor(
    private readonly dataSource: DataSource,
    private readonly notifications: Notifications,
  ) {}

  onModuleInit(): void {
    const tidy = coalesce(() => this.tidy());
    const tidyNow = (): void => void tidy().catch(() => undefined);
    this.notifications.subscribe(REMOVED_TOPIC, tidyNow);
    repeat('free the space of deleted files', TIDY_PAUSE_MS, tidy);
    tidyNow();
  }

  async putFile(manager: EntityManager, path: string): Promise<string> {
    const id = randomUUID();
    const hash = createHash('sha256');
    let [count, size] = [0, 0];
    await manager.query(`INSERT INTO presage.blobs (id, sha256, chunks, size) VALUES ($1, '', 0, 0)`, [id]);
    for await (const bytes of createReadStream(path, { highWaterMark: CHUNK_BYTES }) as AsyncIterable<Buffer>) {
      requireDatabaseRoom(bytes.length);
      await manager.query('INSERT INTO presage.blob_chunks VALUES ($1, $2, $3)', [id, count++, bytes]);
      hash.update(bytes);
      size += bytes.length;
    }
    const totals = [id, hash.digest('hex'), count, size];
    await manager.query('UPDATE presage.blobs SET sha256 = $2, chunks = $3, size = $4 WHERE id = $1', totals);
    return id;
  }

  async remove(manager: EntityManager, ids: readonly string[]): Promise<void> {
    await manager.query('DELETE FROM presage.blobs WHERE id = ANY($1)', [ids]);
    await this.notifications.publish(REMOVED_TOPIC, '', manager);
  }

  async read(id: string): Promise<Buffer> {
    const chunks: Buffer[] = [];
    for await (const chunk of this.stream(id)) chunks.push(chunk);
    return Buffer.concat(chunks);
  }

  /** Throws at the end if the bytes are not those that were stored. */
  async *stream(id: string): AsyncIterable<Buffer> {
    const { sha256, chunks } = await this.describe(id);
    const hash = createHash('sha256');
    for (let position = 0; position < chunks; position++) {
      const rows = await this.dataSource.query<{ bytes: Buffer }[]>(
        'SELECT bytes FROM presage.blob_chunks WHERE blob_id = $1 AND position = $2',
        [id, position],
      );
      if (rows.length === 0) break;
      hash.update(rows[0].bytes);
      yield rows[0].bytes;
    }
    if (hash.digest('hex') === sha256) return;
    await this.describe(id);
    throw new Refusal('damagedFile', 'The stored file is damaged: its checksum does not match.', { kind: 'conflict' });
  }

  /** The path of a local copy, which must not be changed. */
  async localFile(id: string): Promise<string> {
    const { sha256, size } = await this.describe(id);
    return this.cache.get(sha256, (path) => {
      requireRoom(size);
      return writeFile(path, this.stream(id));
    });
  }

  /** Moves the file that was just stored into the local cache, to save fetching it again. */
  async keepLocalFile(id: string, path: string): Promise<void> {
    await this.cache.adopt((await this.describe(id)).sha256, path);
  }

  /** Removes the local copies of deleted files and has the embedded Postgres release their space. */
  private async tidy(): Promise<void> {
    const deleted = await this.dataSource.query<{ hash: string }[]>(UNKNOWN_HASHES, [await this.cache.hashes()]);
    const wasFull = !hasRoom();
    await this.cache.remove(deleted.map(({ hash }) => hash));
    await this.cache.trim();
    if (!holdsDatabase()) return;
    if (wasFull || deleted.length > 0) await this.dataSource.query('VACUUM (SKIP_LOCKED) presage.blob_chunks');
    countAsReusable((await this.dataSource.query<{ bytes: number }[]>(REUSABLE_BYTES))[0].bytes);
  }

  private async describe(id: string): Promise<BlobRow> {
    const rows = await this.dataSource.query<BlobRow[]>(
      'SELECT sha256, chunks, size FROM presage.blobs WHERE id = $1',
      [id],
    );
    if (rows.length === 0) throw new Refusal('notFound', 'It has just been deleted.', { kind: 'notFound' });
    return rows[0];
  }
}
