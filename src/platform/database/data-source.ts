import type { DataSourceOptions } from 'typeorm';
import { log } from '../log.js';
import { PooledClient } from './postgres-client.js';

export const SCHEMA = 'presage';
/** BullMQ's tables can be rebuilt from ours, so they lie apart and stay out of backups. */
export const QUEUE_SCHEMA = 'presage_queue';

export function dataSourceOptions(url: string): DataSourceOptions {
  return {
    type: 'postgres',
    schema: SCHEMA,
    applicationName: 'presage',
    installExtensions: false,
    parseInt8: true,
    poolSize: 10,
    connectTimeoutMS: 5000,
    extra: { connectionString: url, keepAlive: true, Client: PooledClient },
    poolErrorHandler: (err: unknown) => log.debug({ err }, 'An idle database connection was lost'),
  };
}
