import cluster, { type Worker } from 'node:cluster';
import type { MetricFamily } from './metric-family.js';

const PATIENCE_MS = 2000;

/** A scraped worker sends `gather`. The primary sends `report` to all, and returns their `reported` as `gathered`. */
type Message =
  | { metrics: 'gather' | 'report'; scrape: string }
  | { metrics: 'reported' | 'gathered'; scrape: string; families: MetricFamily[] };

function isMessage(message: unknown): message is Message {
  return typeof message === 'object' && message !== null && 'metrics' in message;
}

/** A worker may exit at any moment, and without a callback that would be an unhandled error. */
function send(worker: Worker | undefined, message: Message): void {
  worker?.send(message, () => undefined);
}

/** Call once in the cluster's primary. A slow worker's previous figures stand in for it, so counters never dip. */
export function relayMetrics(): void {
  const latest = new Map<Worker, MetricFamily[]>();
  const scrapes = new Map<string, { awaited: Set<Worker>; finish: () => void }>();

  function gather(asker: Worker, scrape: string): void {
    const timer = setTimeout(finish, PATIENCE_MS).unref();
    function finish(): void {
      clearTimeout(timer);
      scrapes.delete(scrape);
      send(asker, { metrics: 'gathered', scrape, families: [...latest.values()].flat() });
    }
    const awaited = new Set(Object.values(cluster.workers ?? {}).filter((worker) => worker !== undefined));
    scrapes.set(scrape, { awaited, finish });
    for (const worker of awaited) send(worker, { metrics: 'report', scrape });
  }

  cluster.on('exit', (worker) => latest.delete(worker));
  cluster.on('message', (worker, message: unknown) => {
    if (!isMessage(message)) return;
    if (message.metrics === 'gather') gather(worker, message.scrape);
    if (message.metrics !== 'reported' || worker.isDead()) return;
    latest.set(worker, message.families);
    const scrape = scrapes.get(message.scrape);
    if (scrape?.awaited.delete(worker) && scrape.awaited.size === 0) scrape.finish();
  });
}

/** Given a way to read this process's metrics, returns a way to read those of every process that serves HTTP. */
export function acrossWorkers(readOwn: () => Promise<MetricFamily[]>): () => Promise<MetricFamily[]> {
  const { worker } = cluster;
  if (!worker) return readOwn;
  const waiting = new Map<string, (families: MetricFamily[]) => void>();
  let scrapes = 0;
  worker.on('message', (message: unknown) => {
    if (!isMessage(message)) return;
    const { scrape } = message;
    if (message.metrics === 'report') {
      void readOwn().then((families) => send(worker, { metrics: 'reported', scrape, families }));
    } else if (message.metrics === 'gathered') {
      waiting.get(scrape)?.(message.families);
      waiting.delete(scrape);
    }
  });
  return () =>
    new Promise((resolve) => {
      const scrape = `${worker.id}/${scrapes++}`;
      waiting.set(scrape, resolve);
      send(worker, { metrics: 'gather', scrape });
    });
}
