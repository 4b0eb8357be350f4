import { type BeforeApplicationShutdown, Injectable } from '@nestjs/common';
import {
  type ConnectionOptions,
  createPostgresBackend,
  type Processor,
  Queue,
  setDefaultBackendFactory,
  Worker,
  type WorkerOptions,
} from 'bullmq';
import { setTimeout as sleep } from 'node:timers/promises';
import { QUEUE_SCHEMA } from './database/data-source.js';
import { ProcessRole, stopping } from './lifecycle.js';
import { log } from './log.js';
import { settings } from './settings/settings.js';

const CLOSE_PATIENCE_MS = 5000;
const ERROR_LOG_PAUSE_MS = 30_000;

/** BullMQ on Redis if REDIS_URL is set, and otherwise on our own Postgres. */
@Injectable()
export class Queues implements BeforeApplicationShutdown {
  private readonly backend: { connection: ConnectionOptions; prefix?: string };
  private readonly queues = new Map<string, Queue>();
  private readonly workers: Worker[] = [];
  private errorLoggedAt = 0;

  constructor(private readonly role: ProcessRole) {
    const { redisUrl } = settings();
    if (redisUrl) {
      this.backend = { connection: { url: redisUrl }, prefix: 'presage' };
    } else {
      setDefaultBackendFactory(createPostgresBackend);
      const pool = { connectionString: role.databaseUrl, schema: QUEUE_SCHEMA, max: 2, connectionTimeoutMillis: 5000 };
      this.backend = { connection: pool };
    }
  }

  /** Finished jobs are dropped, since our tables hold the results. */
  queue<Data>(name: string): Queue<Data> {
    let queue = this.queues.get(name);
    if (!queue) {
      queue = new Queue(name, { ...this.backend, defaultJobOptions: { removeOnComplete: true, removeOnFail: true } });
      queue.on('error', (error) => this.logError(name, error));
      this.queues.set(name, queue);
    }
    return queue as Queue<Data>;
  }

  /** Does nothing in a process that runs no jobs. A processor should end promptly once `stopping` aborts. */
  work<Data>(name: string, processor: Processor<Data>, options: Omit<WorkerOptions, 'connection'> = {}): void {
    if (!this.role.runsJobs) return;
    const worker = new Worker<Data>(name, processor, { ...this.backend, ...options });
    worker.on('error', (error) => this.logError(name, error));
    stopping.addEventListener('abort', () => void worker.close().catch(() => undefined));
    this.workers.push(worker);
  }

  async beforeApplicationShutdown(): Promise<void> {
    const closeAll = async (): Promise<void> => {
      await Promise.allSettled(this.workers.map((worker) => worker.close()));
      await Promise.allSettled([...this.queues.values()].map((queue) => queue.close()));
    };
    // Closing waits for a server that may be down.
    await Promise.race([closeAll(), sleep(CLOSE_PATIENCE_MS)]);
  }

  private logError(queue: string, err: Error): void {
    if (stopping.aborted || Date.now() - this.errorLoggedAt < ERROR_LOG_PAUSE_MS) return;
    this.errorLoggedAt = Date.now();
    log.warn({ err, queue }, 'The job queue reported an error');
  }
}
