import pg from 'pg';
import { Cluster } from '../../src/platform/embedded-postgres/cluster.js';
import { afterFile, temporaryFolder } from './cleanup.js';
import { eventually } from './eventually.js';

export async function sql(url: string, text: string, values?: unknown[]) {
  const client = new pg.Client({ connectionString: url }).on('error', () => undefined);
  await client.connect();
  try {
    return (await client.query(text, values)).rows;
  } finally {
    await client.end();
  }
}

/** A Postgres that no service owns, for DATABASE_URL. It can be stopped and started again. */
export async function startPostgres() {
  const cluster = new Cluster(temporaryFolder());
  const postgres = {
    url: cluster.url,
    sql: (text: string, values?: unknown[]) => sql(cluster.url, text, values),
    pid: () => cluster.serverPid()!,
    stop: () => cluster.stop(),
    async start() {
      await cluster.launch();
      await eventually(() => postgres.sql('SELECT 1'));
    },
  };
  afterFile(postgres.stop);
  await postgres.start();
  return postgres;
}
