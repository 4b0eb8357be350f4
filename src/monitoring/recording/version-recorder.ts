import type { DriftCounter } from '../../ml/drift/drift-counter.js';
import { isRejected, type RecordResult } from '../../ml/scoring/scorer.js';
import type { PredictionId } from '../prediction-id.js';
import { PredictionBuffer, type VersionName } from './prediction-buffer.js';
import { RequestStats } from './request-stats.js';
import { type Tally, TallyBacklog } from './tally-backlog.js';

/** Counts what one loaded model version answers. It runs inside /predict, so it does no I/O. */
export class VersionRecorder {
  readonly requests = new RequestStats();
  readonly warningsByCode = new Map<string, number>();
  scored = 0;
  rejected = 0;
  private tally: Tally | undefined;

  constructor(
    readonly model: VersionName,
    private readonly drift: DriftCounter | undefined,
    private readonly tallies: TallyBacklog,
    private readonly predictions: PredictionBuffer,
  ) {}

  get hasRoomInLog(): boolean {
    return this.predictions.hasRoom();
  }

  /** What a request with ids must wait for, if the log is behind. */
  roomInLog(): Promise<void> | undefined {
    return this.predictions.room();
  }

  /** Takes the results of a request that is answered with 200. `ids` are in the order of `results`. */
  recordResults(results: readonly RecordResult[], ids?: readonly PredictionId[]): void {
    const at = Date.now();
    const tally = this.tallyAt(at);
    for (let index = 0; index < results.length; index++) {
      const result = results[index];
      if (isRejected(result)) {
        this.rejected++;
        continue;
      }
      this.scored++;
      tally.records++;
      this.drift?.count(result, tally.counts);
      if (result.answer.warnings) for (const { code } of result.answer.warnings) this.countWarnings(code, 1);
      if (ids) this.predictions.add(this.model, ids[index], at, result.answer);
    }
  }

  /** A recorder for a request that may yet fail. Its counts go nowhere until they are adopted. */
  draft(): VersionRecorder {
    return new VersionRecorder(this.model, this.drift, new TallyBacklog(), new PredictionBuffer(Infinity));
  }

  adopt(draft: VersionRecorder): void {
    const at = Date.now();
    const tally = this.tallyAt(at);
    this.scored += draft.scored;
    this.rejected += draft.rejected;
    for (const { records, counts } of draft.tallies.take(Infinity)) {
      tally.records += records;
      for (let slot = 0; slot < counts.length; slot++) tally.counts[slot] += counts[slot];
    }
    for (const [code, count] of draft.warningsByCode) this.countWarnings(code, count);
    for (const logged of draft.predictions.takeAll()) this.predictions.add(this.model, logged.id, at, logged);
  }

  private tallyAt(at: number): Tally {
    return (this.tally = this.tallies.tallyAt(at, this.tally, this.model, this.drift?.slots ?? 0));
  }

  private countWarnings(code: string, count: number): void {
    this.warningsByCode.set(code, (this.warningsByCode.get(code) ?? 0) + count);
  }
}
