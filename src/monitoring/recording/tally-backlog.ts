import type { VersionName } from './prediction-buffer.js';

/** What one version scored over a short time. */
export interface Tally {
  model: VersionName;
  /** When the first of these records was scored. */
  at: number;
  records: number;
  counts: Float64Array;
  /** Once sealed, it takes no more records. */
  sealed: boolean;
}

const MINUTE = 60_000;
const HOUR = 60 * MINUTE;
const LONG_BACKLOG = 500;

/** Tallies that wait to be stored. Once many wait, each new one runs for longer, so an outage costs little memory. */
export class TallyBacklog {
  private readonly waiting: Tally[] = [];

  get size(): number {
    return this.waiting.length;
  }

  /** The tally to count into: `latest` if it is still good, or else a new one. */
  tallyAt(at: number, latest: Tally | undefined, model: VersionName, slots: number): Tally {
    const span = this.size < LONG_BACKLOG ? MINUTE : HOUR;
    if (latest && !latest.sealed && Math.floor(latest.at / span) === Math.floor(at / span)) return latest;
    const tally = { model, at, records: 0, counts: new Float64Array(slots), sealed: false };
    this.waiting.push(tally);
    return tally;
  }

  take(most: number): Tally[] {
    const tallies = this.waiting.splice(0, most);
    for (const tally of tallies) tally.sealed = true;
    return tallies;
  }
}
