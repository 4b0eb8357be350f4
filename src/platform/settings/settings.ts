import envPaths from 'env-paths';
import { availableParallelism } from 'node:os';
import { resolve } from 'node:path';
import { z } from 'zod';
import { byteSize, defineSettings, MEGABYTE, wholeNumber } from './define-settings.js';

function defaultDataDir(): string {
  // As root, Postgres runs as `nobody`, who cannot enter root's home folder.
  if (process.getuid?.() === 0 && !process.env.XDG_DATA_HOME) return '/var/lib/presage';
  return envPaths('presage', { suffix: '' }).data;
}

const address = (scheme: RegExp, example: string): z.ZodType<string | undefined> =>
  z.string().regex(scheme, `must be an address such as ${example}`).optional();

export const settings = defineSettings({
  port: ['PORT', wholeNumber(3000, 0, 65535)],
  host: ['PRESAGE_HOST', z.string().default('127.0.0.1')],
  databaseUrl: ['DATABASE_URL', address(/^postgres(ql)?:\/\//, 'postgres://user:password@host:5432/database')],
  redisUrl: ['REDIS_URL', address(/^rediss?:\/\//, 'redis://host:6379')],
  dataDir: [
    'PRESAGE_DATA_DIR',
    z
      .string()
      .transform((folder) => resolve(folder))
      .default(defaultDataDir),
  ],
  threads: ['PRESAGE_THREADS', wholeNumber(availableParallelism(), 1, 256)],
  httpWorkers: ['PRESAGE_HTTP_WORKERS', wholeNumber(1, 1, 64)],
  workNiceness: ['PRESAGE_WORK_NICENESS', wholeNumber(10, 0, 19)],
  maxBodyBytes: ['PRESAGE_MAX_BODY_BYTES', byteSize(32 * MEGABYTE)],
  maxBytesInFlight: ['PRESAGE_MAX_BYTES_IN_FLIGHT', byteSize(128 * MEGABYTE)],
  maxCacheBytes: ['PRESAGE_MAX_CACHE_BYTES', byteSize(8192 * MEGABYTE)],
  logLevel: ['PRESAGE_LOG_LEVEL', z.enum(['debug', 'info', 'warn', 'error', 'silent']).default('info')],
});
