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

const SECOND = 1000;
const MINUTE = 60 * SECOND;
const HOUR = 60 * MINUTE;

/** Tallies that wait to be stored. The more of them wait, the longer each new one runs, so an outage costs little memory. */
export class TallyBacklog {
  private readonly waiting: Tally[] = [];

  get size(): number {
    return this.waiting.length;
  }

  /** The tally to count into: `latest` if it is still good, or else a new one. */
  tallyAt(at: number, latest: Tally | undefined, model: VersionName, slots: number): Tally {
    const span = this.size < 100 ? SECOND : this.size < 500 ? MINUTE : HOUR;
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
