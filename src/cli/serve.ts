import { refuseOpenListening } from '../access/loopback.js';
import { type Application, startApplication } from '../application.js';
import { migrate } from '../platform/database/data-source.js';
import { openPostgres } from '../platform/database/postgres.js';
import { beginStopping, ProcessRole } from '../platform/lifecycle.js';
import { log } from '../platform/log.js';
import { sweepScratch } from '../platform/scratch.js';
import { checkSettings } from '../platform/settings/define-settings.js';
import { settings } from '../platform/settings/settings.js';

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

async function stop(application: Application): Promise<void> {
  log.info('Stopping');
  beginStopping();
  const overdue = new Promise((resolve) => setTimeout(resolve, STOP_PATIENCE_MS));
  await Promise.race([application.stop(), overdue]);
}

/** Runs the service until a signal stops it. */
export async function serve({ api, worker, onListening }: ServeOptions): Promise<void> {
  checkSettings();
  if (api) refuseOpenListening();
  log.level = settings().logLevel;
  process.on('unhandledRejection', (err) => log.error({ err }, 'A background step failed'));
  const stopAsked = stopSignal();
  const postgres = await openPostgres({ share: !api });
  try {
    await sweepScratch();
    await migrate(postgres.url);
    const application = await startApplication(new ProcessRole(api, worker, postgres.url));
    log.info({ url: application.url, worker }, 'Presage is running');
    if (application.url) await onListening?.(application.url);
    await stopAsked;
    await stop(application);
  } finally {
    beginStopping();
    await postgres.release();
  }
}
