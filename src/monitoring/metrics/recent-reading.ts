import { setTimeout as sleep } from 'node:timers/promises';
import { log } from '../../platform/log.js';

const PATIENCE_MS = 1000;
/** Reading takes up at most a twentieth of the time, however often a scraper calls. */
const REST_FOR_EACH_MS = 20;
const LONGEST_REST_MS = 10 * 60_000;
const QUICK_MS = 250;

/** Figures from Postgres for a scrape, which must not wait long for them. If they are late, the last ones serve. */
export class RecentReading<Value> {
  /** Whether the latest attempt has succeeded. */
  isCurrent = false;
  private restUntil = 0;
  private attempt: Promise<unknown> | undefined;

  constructor(
    private value: Value,
    private readonly read: () => Promise<Value>,
  ) {}

  async get(): Promise<Value> {
    if (Date.now() >= this.restUntil) {
      this.attempt = Promise.race([this.refresh(), sleep(PATIENCE_MS, undefined, { ref: false })]);
    }
    await this.attempt;
    return this.value;
  }

  private async refresh(): Promise<void> {
    const started = Date.now();
    this.restUntil = started + LONGEST_REST_MS;
    this.isCurrent = false;
    try {
      this.value = await this.read();
      this.isCurrent = true;
      const took = Date.now() - started;
      this.restUntil = took < QUICK_MS ? 0 : Date.now() + Math.min(took * REST_FOR_EACH_MS, LONGEST_REST_MS);
    } catch (err) {
      log.debug({ err }, 'Could not read metrics from Postgres');
      this.restUntil = 0;
    }
  }
}
