import { serveTasks } from '../../platform/tasks/serve-tasks.js';
import { measureQuality, type QualityOverTime, type QualityRequest, type RunSql } from './measure-quality.js';
import { PostgresClient } from '../../platform/database/postgres-client.js';

async function measure(input: { databaseUrl: string; request: QualityRequest }): Promise<QualityOverTime> {
  const client = new PostgresClient({ connectionString: input.databaseUrl, connectionTimeoutMillis: 5000 });
  await client.connect();
  const run: RunSql = async <Row>(sql: string, parameters?: unknown[]) =>
    (await client.query(sql, parameters)).rows as Row[];
  try {
    await run('BEGIN READ ONLY');
    return await measureQuality(run, input.request);
  } finally {
    await client.end();
  }
}

const tasks = { measure };
export type QualityTasks = typeof tasks;

serveTasks(tasks);
