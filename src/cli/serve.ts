import cluster from 'node:cluster';
import { setTimeout as sleep } from 'node:timers/promises';
import { refuseOpenListening } from '../access/loopback.js';
import { type Application, startApplication } from '../application.js';
import { migrate } from '../platform/database/migrate.js';
import { openPostgres } from '../platform/database/postgres.js';
import { beginStopping, ProcessRole } from '../platform/lifecycle.js';
import { log } from '../platform/log.js';
import { sweepScratch } from '../platform/scratch.js';
import { checkSettings } from '../platform/settings/define-settings.js';
import { settings } from '../platform/settings/settings.js';
import { announceListening, startHttpWorkers } from './http-workers.js';

/** Just under the 30 s that orchestrators usually allow before they kill. */
const STOP_PATIENCE_MS = 28_000;

export interface ServeOptions {
  api: boolean;
  worker: boolean;
  onListening?: (url: string) => Promise<void>;
}

function stopSignal(): Promise<void> {
  return new Promise((resolve) => {
    for (const signal of ['SIGTERM', 'SIGINT', 'SIGHUP']) process.on(signal, () => resolve());
  });
}

/** The part that listens, if any, comes first. */
async function startParts({ api, worker }: ServeOptions, databaseUrl: string): Promise<Application[]> {
  const { httpWorkers } = settings();
  if (!api || httpWorkers === 1 || cluster.isWorker)
    return [await startApplication(new ProcessRole(api, worker, databaseUrl))];
  const jobs = worker ? [startApplication(new ProcessRole(false, true, databaseUrl))] : [];
  return Promise.all([startHttpWorkers(httpWorkers, databaseUrl), ...jobs]);
}

/** Runs the service until a signal stops it. */
export async function serve(options: ServeOptions): Promise<void> {
  checkSettings();
  if (options.api) refuseOpenListening();
  log.level = settings().logLevel;
  process.on('unhandledRejection', (err) => log.error({ err }, 'A background step failed'));
  const stopAsked = stopSignal();
  const opening = openPostgres({ share: !options.api });
  // An embedded server that is starting must be waited for, so that it can be stopped.
  const postgres = await (settings().databaseUrl ? Promise.race([opening, stopAsked]) : opening);
  if (!postgres) return;
  try {
    if (cluster.isPrimary && !(await Promise.race([Promise.all([sweepScratch(), migrate(postgres.url)]), stopAsked])))
      return;
    const parts = await startParts(options, postgres.url);
    const { url } = parts[0];
    if (cluster.isWorker) announceListening(url);
    else log.info({ url, worker: options.worker }, 'Presage is running');
    if (url) await Promise.race([options.onListening?.(url), stopAsked]);

    await stopAsked;
    log.info('Stopping');
    beginStopping();
    await Promise.race([Promise.all(parts.map((part) => part.stop())), sleep(STOP_PATIENCE_MS)]);
  } finally {
    beginStopping();
    await postgres.release();
  }
}
