import pg from 'pg';
import { serveTasks } from '../../platform/tasks/serve-tasks.js';
import { measureQuality, type QualityOverTime, type QualityRequest, type RunSql } from './measure-quality.js';

async function measure(input: { databaseUrl: string; request: QualityRequest }): Promise<QualityOverTime> {
  const client = new pg.Client({ connectionString: input.databaseUrl, connectionTimeoutMillis: 5000 });
  await client.on('error', () => undefined).connect();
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
