import cluster, { type Worker } from 'node:cluster';
import { once } from 'node:events';
import { Refusal } from '../common/refusal.js';
import type { Application } from '../application.js';
import { relayMetrics } from '../monitoring/metrics/cluster-metrics.js';
import { stopping } from '../platform/lifecycle.js';
import { log } from '../platform/log.js';

const RESTART_PAUSE_MS = 1000;

export function announceListening(url: string | undefined): void {
  process.send?.({ listeningAt: url });
}

function urlOf(worker: Worker): Promise<string> {
  return new Promise((resolve, reject) => {
    worker.on('message', ({ listeningAt }: { listeningAt?: string }) => listeningAt && resolve(listeningAt));
    worker.on('exit', () => reject(new Refusal('httpWorkerFailed', 'An HTTP worker could not start.')));
  });
}

/** Forks processes that share the port and serve the API, and replaces any that dies. */
export async function startHttpWorkers(count: number, databaseUrl: string): Promise<Application> {
  const workers = new Set<Worker>();
  const fork = (): Worker => {
    const worker = cluster.fork({ DATABASE_URL: databaseUrl });
    workers.add(worker);
    return worker.on('error', () => undefined).on('exit', () => workers.delete(worker));
  };
  cluster.setupPrimary({ args: ['serve', '--no-worker'] });
  relayMetrics();
  const [url] = await Promise.all(Array.from({ length: count }, () => urlOf(fork())));

  cluster.on('exit', (_worker, code, signal) => {
    setTimeout(() => {
      if (stopping.aborted) return;
      log.error({ code, signal }, 'An HTTP worker died; starting another');
      fork();
    }, RESTART_PAUSE_MS);
  });
  return {
    url,
    async stop() {
      const exits = [...workers].map((worker) => once(worker.process, 'exit'));
      for (const worker of workers) worker.process.kill('SIGTERM');
      await Promise.all(exits);
    },
  };
}
