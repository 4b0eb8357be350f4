import { createHash } from 'node:crypto';
import type { Readable } from 'node:stream';
import { json } from 'node:stream/consumers';
import yauzl from 'yauzl';
import { messageOf, Refusal } from '../../common/refusal.js';
import { BACKUP_FORMAT, entryFor, type Manifest, MANIFEST_ENTRY, manifestSchema } from './manifest.js';

export function backupTooNew(): Refusal {
  return new Refusal(
    'backupTooNew',
    'This backup was made by a newer Presage. Restore it with that release or a later one.',
  );
}

function damaged(cause: unknown): Refusal {
  if (cause instanceof Refusal) return cause;
  return new Refusal(
    'backupDamaged',
    `This is not a whole Presage backup, and nothing was restored: ${messageOf(cause)}`,
  );
}

export class BackupFile {
  private constructor(
    private readonly zip: yauzl.ZipFile,
    private readonly entries: Map<string, yauzl.Entry>,
  ) {}

  static async open(path: string): Promise<BackupFile> {
    try {
      const zip = await yauzl.openPromise(path, { autoClose: false });
      const entries = new Map<string, yauzl.Entry>();
      for await (const entry of zip.eachEntry()) entries.set(entry.fileName, entry);
      return new BackupFile(zip, entries);
    } catch (error) {
      throw damaged(error);
    }
  }

  /** Reads the whole file, and gives its manifest only if every table matches its checksum. */
  async verify(): Promise<Manifest> {
    try {
      const stated = (await json(await this.read(MANIFEST_ENTRY))) as Manifest;
      if (stated.format > BACKUP_FORMAT) throw backupTooNew();
      const manifest = manifestSchema.parse(stated);
      for (const { name, sha256 } of manifest.tables) {
        const hash = createHash('sha256');
        for await (const chunk of await this.rowsOf(name)) hash.update(chunk as Buffer);
        if (hash.digest('hex') !== sha256) throw new Error(`the table ${name} does not match its checksum`);
      }
      return manifest;
    } catch (error) {
      throw damaged(error);
    }
  }

  rowsOf(table: string): Promise<Readable> {
    return this.read(entryFor(table));
  }

  close(): void {
    this.zip.close();
  }

  private read(name: string): Promise<Readable> {
    const entry = this.entries.get(name);
    if (!entry) throw new Error(`it has no ${name}`);
    return this.zip.openReadStreamPromise(entry);
  }
}
