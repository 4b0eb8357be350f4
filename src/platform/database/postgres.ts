import { mkdirSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { messageOf, Refusal } from '../../common/refusal.js';
import { explainFullDisk, explainNoSpace } from '../disk-space.js';
import { EmbeddedPostgres } from '../embedded-postgres/embedded-postgres.js';
import { log } from '../log.js';
import { settings } from '../settings/settings.js';
import { isDatabaseDown } from './database-errors.js';
import { PostgresClient } from './postgres-client.js';

const CONNECT_TRIES = 15;

export interface Postgres {
  url: string;
  /** Stops the embedded server if this process owns it. */
  release(): Promise<void>;
}

async function waitFor(url: string): Promise<void> {
  for (let attempt = 1; ; attempt++) {
    try {
      const client = new PostgresClient({ connectionString: url, connectionTimeoutMillis: 3000 });
      await client.connect();
      return await client.end();
    } catch (error) {
      const cause = messageOf(error) || (error as NodeJS.ErrnoException).code;
      if (attempt === CONNECT_TRIES || !isDatabaseDown(error)) {
        throw new Refusal('databaseUnreachable', `Could not connect to Postgres at DATABASE_URL: ${cause}`);
      }
      if (attempt === 1) log.warn(`Waiting for Postgres at DATABASE_URL: ${cause}`);
      await sleep(1000);
    }
  }
}

function makeDataDir(dataDir: string): void {
  try {
    mkdirSync(dataDir, { recursive: true });
  } catch (error) {
    throw new Refusal('dataDirUnusable', `PRESAGE_DATA_DIR cannot be used: ${messageOf(error)}`);
  }
}

/** Reaches DATABASE_URL, or starts the embedded server. With `share`, it may use one that another process owns. */
export async function openPostgres({ share }: { share: boolean }): Promise<Postgres> {
  const { databaseUrl, dataDir } = settings();
  makeDataDir(dataDir);
  if (databaseUrl) {
    await waitFor(databaseUrl);
    return { url: databaseUrl, release: () => Promise.resolve() };
  }
  const embedded = new EmbeddedPostgres(dataDir);
  const isOwner = await embedded.start().catch((error: unknown) => {
    throw explainNoSpace() ?? explainFullDisk(error);
  });
  if (!isOwner && !share) {
    throw new Refusal(
      'dataDirInUse',
      `Another Presage is already running on the data folder ${dataDir}. Stop it, or give this one its own ` +
        'PRESAGE_DATA_DIR. Replicas share a database through DATABASE_URL.',
    );
  }
  return { url: embedded.url, release: () => embedded.stop() };
}
