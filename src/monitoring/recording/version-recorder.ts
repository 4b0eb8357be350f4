import type { Notice } from '../../common/refusal.js';
import { DriftCounter } from '../../ml/drift/drift-counter.js';
import type { DriftReference } from '../../ml/drift/drift-reference.js';
import { isRejected, type RecordResult } from '../../ml/scoring/scorer.js';
import type { PredictionId } from '../prediction-id.js';
import type { PredictionBuffer, VersionName } from './prediction-buffer.js';
import { RequestStats } from './request-stats.js';
import type { Tally, TallyBacklog } from './tally-backlog.js';

/** Counts what one loaded model version answers. It runs inside /predict, so it does no I/O. */
export class VersionRecorder {
  readonly requests = new RequestStats();
  readonly warningsByCode = new Map<string, number>();
  scored = 0;
  rejected = 0;
  private readonly drift: DriftCounter | undefined;
  private tally: Tally | undefined;

  constructor(
    readonly model: VersionName,
    reference: DriftReference | null,
    private readonly tallies: TallyBacklog,
    private readonly predictions: PredictionBuffer,
  ) {
    this.drift = reference ? new DriftCounter(reference) : undefined;
  }

  /** Takes the results of a request that is answered with 200. `ids` are in the order of `results`. */
  recordResults(results: readonly RecordResult[], ids?: readonly PredictionId[]): void {
    const at = Date.now();
    const tally = (this.tally = this.tallies.tallyAt(at, this.tally, this.model, this.drift?.slots ?? 0));
    for (let index = 0; index < results.length; index++) {
      const result = results[index];
      if (isRejected(result)) {
        this.rejected++;
        continue;
      }
      this.scored++;
      tally.records++;
      this.drift?.count(result, tally.counts);
      if (result.answer.warnings) this.countWarnings(result.answer.warnings);
      if (ids) this.predictions.add(this.model, ids[index], at, result.answer);
    }
  }

  private countWarnings(warnings: readonly Notice[]): void {
    for (const { code } of warnings) this.warningsByCode.set(code, (this.warningsByCode.get(code) ?? 0) + 1);
  }
}
