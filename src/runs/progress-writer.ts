import type { RunProgress } from './run.entity.js';

const PAUSE_MS = 100;

/** Passes on the newest progress after a pause, one write at a time, and never lets the fraction fall. */
export class ProgressWriter {
  private latest: RunProgress = { step: 'load', fraction: 0 };
  private busy = false;

  constructor(private readonly write: (progress: RunProgress) => Promise<void>) {}

  report({ step, fraction: exact }: RunProgress): void {
    const fraction = Math.max(this.latest.fraction, Math.floor(Math.min(exact, 1) * 1000) / 1000);
    if (step === this.latest.step && fraction === this.latest.fraction) return;
    this.latest = { step, fraction };
    if (!this.busy) this.writeSoon();
  }

  private writeSoon(): void {
    this.busy = true;
    setTimeout(() => void this.writeLatest(), PAUSE_MS).unref();
  }

  private async writeLatest(): Promise<void> {
    const progress = this.latest;
    // Training goes on while Postgres is down, and the next report makes up for a lost one.
    await this.write(progress).catch(() => undefined);
    this.busy = false;
    if (progress !== this.latest) this.writeSoon();
  }
}
