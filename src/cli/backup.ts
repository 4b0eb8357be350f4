import { statSync } from 'node:fs';
import { messageOf, Refusal } from '../common/refusal.js';
import { restoreBackup } from '../platform/backup/restore-backup.js';
import { writeBackup } from '../platform/backup/write-backup.js';
import { openPostgres } from '../platform/database/postgres.js';
import { beginStopping } from '../platform/lifecycle.js';
import { describeBytes } from '../platform/settings/define-settings.js';
import { print } from './terminal.js';

async function withDatabase(share: boolean, work: (url: string) => Promise<void>): Promise<void> {
  const postgres = await openPostgres({ share });
  try {
    await work(postgres.url);
  } catch (error) {
    throw error instanceof Refusal
      ? error
      : new Refusal('failed', `It failed, and nothing was changed: ${messageOf(error)}`);
  } finally {
    beginStopping();
    await postgres.release();
  }
}

export async function backup(file: string): Promise<void> {
  await withDatabase(true, (url) => writeBackup(url, file));
  print(`Wrote ${file} (${describeBytes(statSync(file).size)}).`);
}

export async function restore(file: string): Promise<void> {
  await withDatabase(false, (url) => restoreBackup(url, file));
  print(`Restored ${file}. Start the service with the same settings.`);
}
